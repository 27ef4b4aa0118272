# @package _global_
# Train the solver for blur fields, on true fields and on those that the estimator gives.
defaults:
  - override /data: training

task: deblur_torch.experiments.training.field_solver.train_field_solver
objective: gain
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 256
  per_step: 5
  fresh: 1
  validation: 40
crop: 112
estimator_weights: null # a file from experiment=train_field_estimator; null is the shipped one
start_from: null # a weights file to continue from
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 6800
  learning_rate: 2e-3
  warmup: 0.01
  final_rate: 0.02
  weight_decay: 0.03
  validate_every: 400
