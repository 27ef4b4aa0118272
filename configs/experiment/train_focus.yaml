# @package _global_
# Train the network that finds the parts of a photo that are in focus, and tells defocus from motion.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.masks.Focus
objective: iou
scenes:
  size: 144
  per_step: 8
  fresh: 3
  validation: 120
  kinds: {shake: 20, phone: 4, page: 3, night: 5, out_of_focus: 16, missed_focus: 8, depth_of_field: 12, portrait: 10, pan: 10, objects: 6, photo: 6}
augment: {mirror: 0.45, flip: 0.45, transpose: 0.25, shuffle_colours: 1, grey: 0}
schedule: {steps: 100000, learning_rate: 5e-3, validate_every: 1000}
