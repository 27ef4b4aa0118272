# @package _global_
# Teach the network of a fit_blur_score run about pages of print, night scenes and small crops.
defaults:
  - fit_blur_score
  - _self_

teacher: outputs/fit_blur_score/blur_width.safetensors # the file that that run wrote
draws: 70
schedule:
  steps: 8000
  learning_rate: 3e-3
  warmup: 0.0
  final_rate: 0.0
  weight_decay: 0.01
