# @package _global_
# Train the outline network on composites of BSDS500.
defaults:
  - override /data: bsds

task: deblur_torch.experiments.training.outline.train_outline
objective: iou
data:
  outlines: true
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 112
  per_step: 8
  fresh: 2
  validation: 60
bfloat16: true # false is faster on a CPU without bfloat16 instructions
start_from: null # a weights file to continue from
fixed_statistics: false # true keeps the normalisation of start_from, for a last stage
compiled: false # true is faster, and needs a C++ compiler
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 38000
  learning_rate: 3e-3
  warmup: 0.02
  final_rate: 0.02
  weight_decay: 0.03
  validate_every: 500
