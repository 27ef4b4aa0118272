# @package _global_
# Train the network that says which kinds of blur a photo may have.
defaults:
  - /trainer
  - /deblurrer: default
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.classifier.Classifier
  deblurrer: ${deblurrer}
  drift: ${drift}
  relearned: ${relearned}
objective: loss
direction: minimize
drift: 0.0 # how firmly it is held near deblurrer.analyser.classifier; null starts from scratch, and needs 10000 steps at 5e-3
relearned: [faint] # kinds that are not held
scenes:
  size: [112, 160, 224, 224, 288, 288, 288, 352, 352]
  largest: 700
  widest_disk: 28
  enlarged: 0.1
  per_step: 32
  stored: 9375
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
    faint: 6
    portrait: 9
    photo: 10
    footage: 4
    filmed: 2
    objects: 5
    camera: 7
    tremble: 5
    pan: 5
    subject: 6
    sharp: 3
schedule: {steps: 3000, learning_rate: 2e-3, weight_decay: 0.05, validate_every: 1000}
