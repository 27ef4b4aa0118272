# @package _global_
# Train the network that reads the noise level for the default deconvolution.
defaults:
  - /trainer
  - override /data: bsds

recipe:
  _target_: deblur_torch.experiments.training.recipes.deconvolver.EffectiveNoise
objective: log_error
direction: minimize
shots: 12000
sides: [32, 64, 96, 128, 160, 192, 256, 256]
scenes:
  size: ${sides}
  per_step: 256
  stored: ${shots}
  validation: 200
  kinds: {photo: 96, page: 4}
schedule: {steps: 3000, learning_rate: 5e-3, weight_decay: 0.1}
