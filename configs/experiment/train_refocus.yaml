# @package _global_
# Train the network that undoes defocus which varies with depth.
defaults:
  - override /data: training

task: deblur_torch.experiments.training.refocus.train_refocus
objective: gain
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 208
  per_step: 8
  fresh: 1
  validation: 48
crop: 112
radii: [2, 12] # of a scene's widest disks, in pixels
start_from: null # a weights file to continue from
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 10000
  learning_rate: 1.5e-3
  warmup: 0.01
  final_rate: 0.02
  weight_decay: 0.03
  validate_every: 500
