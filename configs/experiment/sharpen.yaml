# @package _global_
# Sharpeners on Kodak with a mild Gaussian blur and noise, against unsharp masking at equal CPBD.
defaults:
  - /scoring
  - /sharpener@baselines.structure: structure
  - /sharpener@baselines.unsharp: unsharp
  - /sharpener@baselines.guided: guided
  - /sharpener@baselines.gradient_guided: gradient_guided
  - /sharpener@baselines.alternating_guided: alternating_guided
  - override /data: kodak
  - override /sharpener: default
  - _self_

task: deblur_torch.experiments.benchmarks.sharpen.run_sharpen
objective: psnr
blur: 1.0 # the Gaussian's deviation in pixels
noise: 0.01
unsharp_sigmas: [1.0, 2.0] # each photo is held against the best of these
