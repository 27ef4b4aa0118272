# @package _global_
# Train the network that finds the parts of a photo that are in focus, and tells defocus from motion.
defaults:
  - override /data: training

task: deblur_torch.experiments.training.focus.train_focus
objective: iou
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 144
  per_step: 8
  fresh: 3
  validation: 120
bfloat16: false # true is faster on hardware with bfloat16 instructions
start_from: null # a weights file to continue from
fixed_statistics: false # true keeps the normalisation of start_from, for a last stage
compiled: false # true is faster, and needs a C++ compiler
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 100000
  learning_rate: 5e-3
  warmup: 0.02
  final_rate: 0.02
  weight_decay: 0.03
  validate_every: 1000
