task: deblur_torch.experiments.training.detector.train_detector
objective: iou
direction: maximize
seed: 0
device: auto
data_root: data
limit: null
shards: 1
shard: 0
batch_size: auto
resume: true
time_limit: 0
log_images: 8
save_images: true
data:
  _target_: deblur_torch.experiments.datasets.bsds
  root: data
  split: train
  outlines: true
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 64
  per_step: 2
  fresh: 1
  validation: 1
bfloat16: false
start_from: null
fixed_statistics: false
compiled: false
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 2
  learning_rate: 0.003
  warmup: 0.02
  final_rate: 0.03
  weight_decay: 0.05
  validate_every: 500
