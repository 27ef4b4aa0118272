# @package _global_
# Train the network that finds the point of a kernel at mid-exposure, on generated kernels.
task: deblur_torch.experiments.training.mid_exposure.train_mid_exposure
objective: error
direction: minimize
longest: 70 # pixels
short: 24 # short exposures in each step, whose truth is the pose at mid-exposure
shaken: 40 # shakes of several swings, whose truth is the mean pose
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 10000
  learning_rate: 4e-3
  warmup: 0.02
  final_rate: 0.02
  weight_decay: 0.01
  validate_every: 2500
