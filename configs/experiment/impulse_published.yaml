# @package _global_
# The published impulse methods on Lena, with PSNR and accuracy as curves over the rate.
defaults:
  - /scoring
  - /impulse@baselines.scan: scan
  - /impulse@baselines.block: block
  - /impulse@baselines.tpmf: tpmf
  - /impulse@baselines.atpmf: atpmf
  - override /data: classic
  - override /impulse: default
  - _self_

task: deblur_torch.experiments.benchmarks.impulse.run_impulse
objective: psnr
photos: [lena512] # null is all
rates: [0.1, 0.2, 0.3, 0.4, 0.5]
polarities: [bright]
amplitudes: [gaussian, uniform, constant]
detectors:
  scan: {_target_: deblur_torch.enhancement.scan_impulses, _partial_: true}
  block: {_target_: deblur_torch.enhancement.block_impulses, _partial_: true}
