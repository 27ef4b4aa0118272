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
crop: 128
estimator_weights: null # a file from experiment=train_field_estimator; null is the shipped one
scenes:
  size: 256
  per_step: 4
  validation: 80
  kinds: {footage: 13, filmed: 12, objects: 13, camera: 30, tremble: 8, dusk: 15, shake: 3, rotation: 2, phone: 2, defocus: 2}
fixed_statistics: true
schedule: {steps: 6800, learning_rate: 2e-3, warmup: 0.01, validate_every: 400}
