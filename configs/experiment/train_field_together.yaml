# @package _global_
# Continue the estimator of blur fields and its solver as one network, on the error of the restored picture.
defaults:
  - override /data: training

task: deblur_torch.experiments.training.field_together.train_field_together
objective: gain
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 256
  per_step: 4
  fresh: 2
  validation: 48
crop: 128 # the solver sees one crop of each scene
error_weight: 4 # of the picture's error, beside the estimator's own losses
estimator_weights: null # files from train_field_estimator and train_field_solver; null is the shipped one
solver_weights: null
bfloat16: false # true is faster on hardware with bfloat16 instructions
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 28600
  learning_rate: 6e-4
  warmup: 0.02
  final_rate: 0.01
  weight_decay: 0.03
  validate_every: 500
