# @package _global_
# ReLoBlur's moving objects: PSNR and SSIM over the frame and over the mask. Needs OpenCV.
defaults:
  - /scoring
  - override /data: reloblur
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: region_psnr

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.reloblur
  _partial_: true
