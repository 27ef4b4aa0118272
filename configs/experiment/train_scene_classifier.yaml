# @package _global_
# Train the network that says which kinds of blur a photo may have.
defaults:
  - /deblurrer: default
  - override /data: training

task: deblur_torch.experiments.training.deblurrer.classifier.train_scene_classifier
objective: loss
direction: minimize
per_step: 32
continued: true # from deblurrer.analyser.classifier; false starts from scratch, and needs 10000 steps at 5e-3
scenes:
  _target_: deblur_torch.experiments.training.deblurrer.examples.Scenes
  cache: null # the folder for the examples; null is scenes/ in the run's folder
  sizes: [112, 160, 224, 224, 288, 288, 288, 352, 352]
  training: 9375
  validation: 875
  kinds:
    shake: 19
    long_shake: 3
    rotation: 4
    phone: 7
    page: 7
    bars: 3
    night: 6
    still_night: 3
    out_of_focus: 10
    missed_focus: 6
    depth_of_field: 5
    moving_out_of_focus: 2
    rigid: 4
    curved: 2
    soft: 12
    portrait: 9
    photo: 10
    footage: 4
    filmed: 2
    objects: 5
    camera: 7
    pan: 5
    subject: 6
    sharp: 3
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 3000
  learning_rate: 2e-3
  weight_decay: 0.05
  validate_every: 1000
