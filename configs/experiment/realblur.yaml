# @package _global_
# RealBlur: PSNR and SSIM after an intensity match and a homography. Needs OpenCV.
defaults:
  - /scoring
  - override /data: realblur
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: psnr

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.realblur
  _partial_: true
