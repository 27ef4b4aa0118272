# @package _global_
# Train the network that says which kinds of blur a photo may have.
defaults:
  - /deblurrer: default
  - override /data: training

task: deblur_torch.experiments.training.deblurrer.classifier.train_scene_classifier
objective: loss
direction: minimize
per_step: 32
scenes:
  _target_: deblur_torch.experiments.training.deblurrer.examples.Scenes
  cache: null # the folder for the examples; null is scenes/ in the run's folder
  sizes: [224, 288, 288, 352]
  training: 6875
  validation: 625
  kinds:
    shake: 17
    long_shake: 3
    rotation: 4
    page: 6
    night: 6
    still_night: 3
    out_of_focus: 9
    rigid: 4
    curved: 2
    soft: 8
    portrait: 7
    photo: 8
    footage: 4
    filmed: 2
    objects: 5
    camera: 5
    pan: 5
    subject: 6
    sharp: 3
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 10000
  learning_rate: 5e-3
  weight_decay: 0.05
  validate_every: 2000
