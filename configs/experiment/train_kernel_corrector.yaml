# @package _global_
# Train the network that corrects a frame's blind kernel.
defaults:
  - /trainer
  - /deblurrer: default
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.corrector.Corrector
  deblurrer: ${deblurrer}
objective: gain
scenes:
  size: [320, 384, 448]
  largest: 640
  enlarged: 0.05
  per_step: 8
  stored: 575
  validation: 80
  kinds: {shake: 62, long_shake: 10, phone: 20, night: 5, page: 3}
augment: {flip: 0.5, transpose: 0.5}
schedule: {steps: 1800, learning_rate: 3e-3, weight_decay: 0.1, validate_every: 600}
