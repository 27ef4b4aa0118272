# @package _global_
# Pairs from real cameras, by set: the gain in PSNR with and without alignment. Needs OpenCV.
defaults:
  - /scoring
  - override /data: cameras
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: aligned_gain
group_by: set

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.cameras
  _partial_: true
