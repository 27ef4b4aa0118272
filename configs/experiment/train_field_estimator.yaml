# @package _global_
# Train the estimator of blur fields on generated scenes and on video frames with their optical flow.
defaults:
  - /trainer
  - override /data: training

recipe:
  _target_: deblur_torch.experiments.training.recipes.field.estimator.Estimator
objective: within_15
scenes:
  size: 256
  per_step: 4
  validation: 64
  kinds: {footage: 14, filmed: 16, objects: 11, camera: 22, tremble: 13, dusk: 8, pan: 3, shake: 6, defocus: 10, sharp: 5}
fixed_statistics: true
schedule: {steps: 4200, learning_rate: 1.5e-3, final_rate: 0.03, validate_every: 300}
