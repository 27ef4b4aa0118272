# @package _global_
# Generated barcodes, out of focus or streaked: how many a scanner reads afterwards. Needs zxing-cpp.
defaults:
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.barcodes.run_barcodes
objective: share
batch_size: 1
count: 24
noise: 0.005
