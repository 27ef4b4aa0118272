# @package _global_
# Train the estimator of blur fields on generated scenes and on video frames with their optical flow.
defaults:
  - override /data: training

task: deblur_torch.experiments.training.field_estimator.train_field_estimator
objective: within_15
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 256
  per_step: 4
  fresh: 1
  validation: 64
start_from: null # a weights file to continue from; null starts from the shipped detector
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 4200
  learning_rate: 1.5e-3
  warmup: 0.02
  final_rate: 0.03
  weight_decay: 0.03
  validate_every: 300
