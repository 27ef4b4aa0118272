task: deblur_torch.experiments.training.supervised.train
objective: psnr
direction: maximize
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
model:
  _target_: deblur_torch.experiments.training.models.ResidualUNet
  channels: 3
  widths:
  - 4
  depth: 1
distributed: true
start_from: null
target: sharp
validation: null
held_out: 16
crop: 24
crops_per_step: 2
channels: 3
mirror: true
noise: 0.01
blur:
  _target_: deblur_torch.degradation.kernels.shake_kernel
  _partial_: true
  size: 5
precision: auto
workers: 0
loss:
  _target_: torch.nn.L1Loss
optimiser:
  _target_: torch.optim.AdamW
  _partial_: true
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 2
  learning_rate: 0.001
  warmup: 0.02
  final_rate: 0.01
  weight_decay: 0.0
  clip: 1.0
  validate_every: 500
