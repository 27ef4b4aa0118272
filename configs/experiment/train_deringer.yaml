# @package _global_
# Train the network that removes the ripples and the noise that a blind kernel leaves.
defaults:
  - /trainer
  - /deblurrer: default
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.deringer.Deringing
  deblurrer: ${deblurrer}
  crop: ${crop}
objective: gain
crop: 112
scenes:
  size: [192, 224, 272]
  largest: 400
  enlarged: 0.08
  per_step: 12
  stored: 2200
  validation: 100
  kinds: {shake: 27, long_shake: 2, phone: 20, night: 5, page: 6, bars: 2, rotation: 9, camera: 18, tremble: 4, filmed: 4, out_of_focus: 3}
augment: {mirror: 0.5, flip: 0.5, transpose: 0.5, shuffle_colours: 1, grey: 0.05}
schedule: {steps: 10000, learning_rate: 1e-3, validate_every: 1000}
