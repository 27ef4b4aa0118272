# @package _global_
# Train the judge on the candidates that the model proposes for generated scenes.
defaults:
  - /deblurrer: default
  - override /data: training

task: deblur_torch.experiments.training.deblurrer.judge.train_judge
objective: gain
per_step: 6
drift: 0.02 # how firmly it is held near the answers of deblurrer.judge.weights; null starts from scratch
share: 0.25 # of the fitted weights in those that are kept; a fit on so few scenes alone loses on real photos
scenes:
  _target_: deblur_torch.experiments.training.deblurrer.examples.Scenes
  cache: null # the folder for the examples; null is scenes/ in the run's folder
  sizes: [272]
  training: 697
  validation: 88
  kinds:
    shake: 15
    long_shake: 2
    rotation: 3
    page: 5
    night: 5
    still_night: 2
    out_of_focus: 7
    rigid: 5
    curved: 2
    soft: 9
    portrait: 7
    photo: 4
    footage: 8
    filmed: 5
    objects: 5
    camera: 7
    pan: 2
    subject: 7
    sharp: 2
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 1500
  learning_rate: 1e-3
  weight_decay: 0.05
  validate_every: 250
