# The published whole-frame pipeline: the thesis's two stages on the values given, without the judge.
defaults:
  - camera
  - override /kernel_estimator@kernel_estimator: thesis
  - override /deconvolver@deconvolver: thesis
  - _self_

gamma: 1.0
cautious: false
