# @package _global_
# Pairs with real motion for experiment=real_motion, from the video frames in data.folder.
defaults:
  - override /data: video

task: deblur_torch.experiments.benchmarks.make_pairs.make_pairs
objective: pairs

still_camera: true # take the camera's motion out by a homography
subset: still_camera # the name of the folder that is written
length: 20.0 # pixels that the fastest parts move, if two frame intervals are enough for that
instants: 49
gamma: 2.2 # 1 mixes the encoded values
noise: 0.004
border: 24 # pixels cut from each side, where the flow is unknown
