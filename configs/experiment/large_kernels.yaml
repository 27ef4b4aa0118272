# @package _global_
# Blind restoration of the Kodak photos under generated shakes of 31 to 75 pixels.
defaults:
  - /scoring
  - override /data: kodak
  - override /pipeline: camera

task: deblur_torch.experiments.benchmarks.large_kernels.run_large_kernels
objective: gain

sizes: [31, 45, 61, 75] # the photos take these in turn
noise: 0.01
gamma: 1.0 # 2.2 blurs in linear light
