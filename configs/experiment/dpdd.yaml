# @package _global_
# DPDD's defocus, from the combined view: PSNR, SSIM and mean absolute error.
defaults:
  - /scoring
  - override /data: dpdd
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: psnr

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.dpdd
  _partial_: true
