# @package _global_
# Train the default deconvolution on BSDS500 with generated blurs.
defaults:
  - /trainer
  - override /data: bsds

recipe:
  _target_: deblur_torch.experiments.training.recipes.deconvolver.Deconvolver
  shares: ${shares}
  bfloat16: ${bfloat16}
objective: psnr
side: 64
shots_per_step: 8
validation_shots: 16
shares:
  grey: 0.12
  clipped: 0.2
  flawed: 0.2 # compressed, with coloured noise, or given a wrong kernel
bfloat16: true # false is faster on a CPU without bfloat16 instructions
scenes:
  size: ${side}
  per_step: ${shots_per_step}
  fresh: ${shots_per_step}
  validation: ${validation_shots}
  kinds: {photo: 96, page: 4}
augment: {flip: 0.5, transpose: 0.5, shuffle_colours: 0.5, grey: 0}
schedule: {steps: 3400, learning_rate: 6e-3, warmup: 0.01, final_rate: 0.01, weight_decay: 0, validate_every: 850}
