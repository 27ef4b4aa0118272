# @package _global_
# Any method on your own images: sharp ones to be blurred, pairs, or blurred ones alone.
defaults:
  - /scoring
  - override /data: folder
  - override /deconvolver: default
  - override /kernel_estimator: default
  - override /score: default

task: deblur_torch.experiments.benchmarks.evaluate.run_evaluate
objective: psnr

blind: false # true estimates the kernel even where it is known
noise: 0.01 # this and blur degrade sharp images; data.kernel replaces blur
blur:
  _target_: deblur_torch.degradation.kernels.shake_kernel
  _partial_: true
  size: 19
