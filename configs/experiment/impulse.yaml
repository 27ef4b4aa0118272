# @package _global_
# Impulse removal on grey Kodak, against the better of the 3x3 and 5x5 medians.
defaults:
  - /scoring
  - override /data: kodak
  - override /impulse: default

task: deblur_torch.experiments.benchmarks.impulse.run_impulse
objective: psnr
rates: [0, 0.1, 0.2, 0.3, 0.4] # 0 measures the harm to a clean photo
polarities: [bright, dark, both]
amplitudes: [gaussian] # also uniform, constant, saturated, random
grey: true
photos: null # names; null is all
