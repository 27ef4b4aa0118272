# @package _global_
# Train the judge on the candidates that the model proposes for generated scenes.
defaults:
  - /trainer
  - /deblurrer: default
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.judge.Judging
  deblurrer: ${deblurrer}
  drift: ${drift}
  relearned: ${relearned}
objective: gain
drift: 3.0 # how firmly it is held near the answers of deblurrer.judge.weights; null starts from scratch
relearned: [burst, clip, video] # kinds that are not held
augment: {flip: 0.5}
scenes:
  size: [192, 272]
  largest: 700
  widest_disk: 28
  enlarged: 0.1
  per_step: 6
  stored: 1800
  validation: 200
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
    faint: 3
    portrait: 15
    photo: 12
    footage: 8
    filmed: 5
    objects: 5
    camera: 7
    tremble: 5
    dusk: 5
    pan: 2
    subject: 7
    sharp: 2
    burst: 10
    clip: 13
    video: 17
schedule: {steps: 1500, learning_rate: 1e-3, weight_decay: 0.05, validate_every: 750}
