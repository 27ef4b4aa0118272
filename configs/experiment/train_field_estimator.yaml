# @package _global_
# Train the estimator of blur fields on generated scenes and on video frames with their optical flow.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.field.estimator.Estimator
  kinds: {footage: 21, filmed: 28, objects: 15, camera: 12, pan: 5, shake: 2, defocus: 13, sharp: 4}
objective: within_15
scenes: {size: 256, per_step: 4, fresh: 1, validation: 64}
fixed_statistics: true
schedule: {steps: 4200, learning_rate: 1.5e-3, final_rate: 0.03, validate_every: 300}
