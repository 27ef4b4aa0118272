# @package _global_
# Train the motion-blur detector on composites of BSDS500.
defaults:
  - override /data: bsds

task: deblur_torch.experiments.training.detector.train_detector
objective: iou
data:
  outlines: true
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 320
  per_step: 4
  fresh: 1
  validation: 40
bfloat16: true # false is faster on a CPU without bfloat16 instructions
start_from: null # a weights file to continue from
fixed_statistics: false # true keeps the normalisation of start_from, for a last stage
compiled: false # true is faster, and needs a C++ compiler
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 24500
  learning_rate: 3e-3
  warmup: 0.02
  final_rate: 0.03
  weight_decay: 0.05
  validate_every: 500
