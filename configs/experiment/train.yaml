# @package _global_
# Train or fine-tune any module, on pairs, generated scenes or sharp photos; torchrun spreads it over GPUs.
defaults:
  - _self_ # first, so that a model's file can change these defaults
  - /scoring
  - /model: unet
  - override /data: folder

task: deblur_torch.experiments.training.supervised.train
objective: psnr # or any of metrics
distributed: true # the processes that torchrun starts share this run

start_from: null # a run's folder or a checkpoint, with the model's first weights
freeze: null # parts of the model by name, such as [analyser, candidates.field]
ema: 0.999 # the decay of the moving average that is validated and kept; null has none
keep: best # the validated step with the best objective; or last
target: sharp # or mask
validation: null # a data set of its own: +data@validation=NAME
held_out: 16 # the most samples to validate on; without validation, the data's last, up to a fifth
crop: 128
crops_per_step: 8 # over all processes
accumulate: 1 # batches of crops_per_step whose gradients make one step
channels: 3
register: false # true warps each sharp image onto its blurred one; needs OpenCV
mirror: true # the eight symmetries of the square
augment: null # such as [{_target_: torchvision.transforms.v2.ColorJitter, hue: 0.1}], for both images of a pair
noise: 0.01 # this and blur degrade sharp images that have no blurred twin; data.kernel replaces blur
blur:
  _target_: deblur_torch.degradation.kernels.shake_kernel
  _partial_: true
  size: 19
precision: auto # float32, bfloat16 or float16; auto is bfloat16 on a GPU that has it
workers: 2 # processes that load, for each process that trains
losses: null # a weighted sum in place of loss, such as {charbonnier: 1, fft: 0.01, perceptual: 0.05}
loss:
  _target_: torch.nn.L1Loss
optimiser:
  _target_: torch.optim.AdamW
  _partial_: true
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 10000
  learning_rate: 1e-3
  warmup: 0.02
  final_rate: 0.01
  weight_decay: 0.0
  clip: 1.0
  validate_every: 500
