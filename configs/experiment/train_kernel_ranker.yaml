# @package _global_
# Train the networks that choose a frame's kernel and its gamma.
defaults:
  - /deblurrer: default
  - override /data: training

task: deblur_torch.experiments.training.deblurrer.ranker.train_kernel_ranker
objective: loss
direction: minimize
scenes:
  _target_: deblur_torch.experiments.training.deblurrer.examples.Scenes
  cache: null # the folder for the examples; null is scenes/ in the run's folder
  sizes: [256, 320]
  training: 509
  validation: 64
  kinds:
    shake: 42
    long_shake: 5
    rotation: 5
    page: 12
    night: 10
    out_of_focus: 16
    camera: 10
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 600
  learning_rate: 1e-2
  weight_decay: 0.5
  validate_every: 100
