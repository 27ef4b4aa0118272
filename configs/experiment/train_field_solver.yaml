# @package _global_
# Train the solver for blur fields, on true fields and on those that the estimator gives.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.field.solver.Solver
  kinds: {footage: 17, filmed: 19, objects: 28, camera: 30, shake: 3, defocus: 2, sharp: 1}
  crop: ${crop}
  estimator_weights: ${estimator_weights}
objective: gain
crop: 112
estimator_weights: null # a file from experiment=train_field_estimator; null is the shipped one
scenes: {size: 256, per_step: 5, fresh: 1, validation: 40}
fixed_statistics: true
schedule: {steps: 6800, learning_rate: 2e-3, warmup: 0.01, validate_every: 400}
