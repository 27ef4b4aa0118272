# @package _global_
# The GoPro benchmark: PSNR, SSIM and gain, with no alignment.
defaults:
  - /scoring
  - override /data: gopro
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: gain

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.gopro
  _partial_: true
