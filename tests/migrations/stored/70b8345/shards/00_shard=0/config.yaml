task: deblur_torch.experiments.benchmarks.evaluate.run_evaluate
objective: psnr
direction: maximize
seed: 0
device: auto
data_root: data
limit: 2
shards: 2
shard: 0
batch_size: auto
resume: true
time_limit: null
log_images: 0
save_images: false
data:
  _target_: deblur_torch.experiments.datasets.folder
  sharp: photos
  blurred: null
  mask: null
  kernel: null
kernel_estimator:
  _target_: deblur_torch.estimation.estimate_kernel
  _partial_: true
  max_size: 101
  rounds: 8
  edge_weight: 1.3
  sparsity: 3.0
deconvolver:
  _target_: deblur_torch.deconvolution.deconvolve_wiener
  _partial_: true
  ratio: null
score:
  _target_: deblur_torch.metrics.blur_score
  _partial_: true
  weights: null
align: null
blind: false
noise: 0.01
blur:
  _target_: deblur_torch.degradation.kernels.shake_kernel
  _partial_: true
  size: 5
