# @package _global_
# Refit the network behind blur_score, on BSDS500 with generated blur and noise.
defaults:
  - override /data: bsds

task: deblur_torch.experiments.training.blur_score.fit_blur_score
objective: srcc
draws: 25 # degraded copies of each photo
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 4000
  learning_rate: 5e-3
  weight_decay: 0.05
  validate_every: 1000
