# @package _global_
# Train the network that finds time stamps, captions and watermarks.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.masks.Overlays
objective: iou
scenes:
  size: 128
  per_step: 8
  fresh: 3
  validation: 60
  kinds: {shake: 25, out_of_focus: 12, pan: 22, portrait: 16, night: 8, page: 5, photo: 12}
augment: {mirror: 0.45, flip: 0.45, transpose: 0.25, shuffle_colours: 1, grey: 0.15, invert: 0.15}
schedule: {steps: 17500, learning_rate: 5e-3}
