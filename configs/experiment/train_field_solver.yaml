# @package _global_
# Train the solver for blur fields, on true fields and on those that the estimator gives.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.field.solver.Solver
  crop: ${crop}
  estimator_weights: ${estimator_weights}
objective: gain
crop: 112
estimator_weights: null # a file from experiment=train_field_estimator; null is the shipped one
scenes:
  size: 256
  per_step: 5
  validation: 40
  kinds: {footage: 15, filmed: 17, objects: 22, camera: 28, tremble: 10, shake: 5, defocus: 2, sharp: 1}
fixed_statistics: true
schedule: {steps: 6800, learning_rate: 2e-3, warmup: 0.01, validate_every: 400}
