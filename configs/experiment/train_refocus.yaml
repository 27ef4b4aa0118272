# @package _global_
# Train the network that undoes defocus which varies with depth.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.refocus.Refocus
  crop: ${crop}
objective: gain
crop: 112
scenes:
  size: 208
  per_step: 8
  validation: 48
  kinds: {depth_of_field: 55, missed_focus: 38, soft: 7}
augment: {mirror: 0.45, flip: 0.45, transpose: 0.25, shuffle_colours: 1, grey: 0}
fixed_statistics: true
schedule: {steps: 10000, learning_rate: 1.5e-3, warmup: 0.01}
