# @package _global_
# The HIDE benchmark of moving people, scored like GoPro.
defaults:
  - /scoring
  - override /data: hide
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: psnr
group_by: depth

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.gopro
  _partial_: true
