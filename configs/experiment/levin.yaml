# @package _global_
# Blind kernel estimation on Levin's 32 captured camera shakes, by the error ratio.
defaults:
  - /scoring
  - override /data: levin
  - override /kernel_estimator: default

task: deblur_torch.experiments.benchmarks.levin.run_levin
objective: error_ratio
direction: minimize

size: null # tell the estimator this kernel size,
size_margin: null # or the true size plus this; by default it is told nothing
