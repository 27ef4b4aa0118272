# @package _global_
# Train the judge on the candidates that the model proposes for generated scenes.
defaults:
  - /deblurrer: default
  - override /data: training

task: deblur_torch.experiments.training.deblurrer.judge.train_judge
objective: gain
per_step: 6
drift: 3.0 # how firmly it is held near the answers of deblurrer.judge.weights; null starts from scratch
relearned: [missed_focus, depth_of_field, moving_out_of_focus, out_of_focus, soft, portrait, photo] # kinds that are not held
scenes:
  _target_: deblur_torch.experiments.training.deblurrer.examples.Scenes
  cache: null # the folder for the examples; null is scenes/ in the run's folder
  sizes: [272]
  training: 1430
  validation: 175
  kinds:
    shake: 17
    long_shake: 2
    rotation: 3
    phone: 6
    page: 5
    bars: 14
    night: 5
    still_night: 2
    out_of_focus: 12
    missed_focus: 12
    depth_of_field: 12
    moving_out_of_focus: 4
    rigid: 5
    curved: 2
    soft: 30
    portrait: 15
    photo: 12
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
  validate_every: 750
