# @package _global_
# Frames restored together, against the same frames restored alone by `pipeline`.
# data is hand_held, exposed_videos, gopro_sequences or dvd.
defaults:
  - /frames: default
  - override /data: hand_held
  - override /pipeline: default
  - _self_

task: deblur_torch.experiments.benchmarks.frames.run_frames
objective: gain

pipeline:
  mode: scene # so that no frame is left as a pan
