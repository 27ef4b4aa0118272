# @package _global_
# Train the motion-blur detector on composites of BSDS500.
defaults:
  - /trainer
  - override /data: bsds

recipe:
  _target_: deblur_torch.experiments.training.recipes.masks.Detector
objective: iou
data:
  outlines: true
scenes:
  size: 320
  per_step: 4
  validation: 40
  enlarged: 0.2
  kinds: {objects: 28, rigid: 10, subject: 8, sharp: 10, portrait: 4, defocus: 8, pan: 14, camera: 10, shake: 8}
augment: {flip: 0.5, transpose: 0.08, grey: 0.07} # pans are mostly level, and planks upright
bfloat16: true
schedule: {steps: 24500, learning_rate: 3e-3, final_rate: 0.03, weight_decay: 0.05}
