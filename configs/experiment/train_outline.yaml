# @package _global_
# Train the outline network on composites of BSDS500.
defaults:
  - /trainer
  - override /data: bsds

recipe:
  _target_: deblur_torch.experiments.training.recipes.masks.Outline
objective: iou
data:
  outlines: true
scenes:
  size: 140
  per_step: 8
  fresh: 2
  validation: 60
  kinds: {close: 1}
augment: {flip: 0.5, transpose: 0, shuffle_colours: 0.4, grey: 0} # the streak has to stay level
bfloat16: true
schedule: {steps: 38000, learning_rate: 3e-3}
