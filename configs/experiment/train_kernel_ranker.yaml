# @package _global_
# Train the networks that choose a frame's kernel and its gamma.
defaults:
  - /trainer
  - /deblurrer: default
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.ranker.Ranker
  deblurrer: ${deblurrer}
objective: loss
direction: minimize
scenes:
  size: [256, 320]
  largest: 700
  widest_disk: 28
  enlarged: 0.1
  per_step: 512
  stored: 714
  validation: 64
  kinds:
    shake: 42
    long_shake: 5
    rotation: 5
    page: 12
    night: 10
    out_of_focus: 16
    camera: 10
schedule: {steps: 600, learning_rate: 1e-2, weight_decay: 0.5, validate_every: 100}
