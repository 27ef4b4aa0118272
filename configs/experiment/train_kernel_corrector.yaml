# @package _global_
# Train the network that corrects a frame's blind kernel.
defaults:
  - /trainer
  - /deblurrer: default
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.corrector.recipe.Corrector
  deblurrer: ${deblurrer}
objective: gain
scenes:
  size: [192, 256, 320, 352]
  largest: 480
  enlarged: 0.07
  per_step: 16
  stored: 7000
  validation: 150
  kinds:
    shake: 24
    long_shake: 5
    facade: 16
    phone: 13
    night: 18
    page: 11
    rotation: 6
    camera: 10
    tremble: 2
    out_of_focus: 3
augment: {flip: 0.5, transpose: 0.5}
schedule: {steps: 30000, learning_rate: 1.2e-3, weight_decay: 0.05, validate_every: 2500}
