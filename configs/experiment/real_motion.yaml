# @package _global_
# Real, non-rigid motion from video: gains in PSNR over the moving region and over the frame.
defaults:
  - /scoring
  - override /data: real_motion
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: region_gain

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.real_motion
  _partial_: true
