task: deblur_torch.experiments.training.field_solver.train_field_solver
objective: gain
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
  _target_: deblur_torch.experiments.datasets.training.training_material
  root: data
scenes:
  _target_: deblur_torch.experiments.training.networks.Scenes
  size: 64
  per_step: 2
  fresh: 1
  validation: 1
crop: 32
estimator_weights: null
start_from: null
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 2
  learning_rate: 0.002
  warmup: 0.01
  final_rate: 0.02
  weight_decay: 0.03
  validate_every: 400
