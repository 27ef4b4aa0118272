task: deblur_torch.experiments.training.deconvolver.train_effective_noise
objective: log_error
direction: minimize
seed: 0
device: auto
data_root: data
limit: null
shards: 1
shard: 0
batch_size: auto
resume: true
time_limit: null
log_images: 0
save_images: true
data:
  _target_: deblur_torch.experiments.datasets.folder
  sharp: photos
  blurred: null
  mask: null
  kernel: null
shots: 4
sides:
- 32
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 2
  learning_rate: 0.005
  weight_decay: 0.1
  validate_every: 500
