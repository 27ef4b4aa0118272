# @package _global_
# Train the network that reads a shake's path from the trails of lights.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.trails.Trails
objective: loss
direction: minimize
scenes:
  size: [224, 288]
  largest: 400
  enlarged: 0.15
  per_step: 16
  stored: 3000
  validation: 100
  kinds: {night: 70, still_night: 3, shake: 8, phone: 6, facade: 7, page: 4, bars: 2}
augment: {flip: 0.5, transpose: 0.5}
schedule: {steps: 8000, learning_rate: 3e-3, validate_every: 1000}
