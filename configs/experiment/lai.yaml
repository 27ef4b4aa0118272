# @package _global_
# Lai's synthetic shakes: PSNR and SSIM of the luma at the best shift.
defaults:
  - /scoring
  - override /data: lai
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: psnr
group_by: category

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.lai
  _partial_: true
  max_shift: 10
