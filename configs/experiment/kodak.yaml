# @package _global_
# Deconvolution with a known kernel, on the Kodak photos at three noise levels.
defaults:
  - /scoring
  - override /data: kodak
  - override /deconvolver: default

task: deblur_torch.experiments.benchmarks.kodak.run_kodak
objective: psnr

noise: [0.001, 0.005, 0.01] # standard deviations: one or a list
noise_given: false # true tells the method the noise level
kernel: null # a kernel file, in place of Levin's first kernel
