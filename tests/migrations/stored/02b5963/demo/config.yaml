task: deblur_torch.experiments.benchmarks.demo.run_demo
objective: region_gain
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
save_images: false
data:
  _target_: deblur_torch.experiments.scenes.sets.astronaut_in_garage
  length: 21
  angle: 15
  noise: 0.005
  seed: 0
pipeline:
  detector:
    _target_: deblur_torch.detection.learned.find_motion_blur
    _partial_: true
    weights: null
  stages:
    motion:
      _target_: deblur_torch.estimation.motion.estimate_motion
      _partial_: true
      longest: 60
    kernel_estimator:
      _target_: deblur_torch.estimation.estimate_kernel
      _partial_: true
      max_size: 101
      rounds: 8
      edge_weight: 1.3
      sparsity: 3.0
    outliner:
      _target_: deblur_torch.detection.outline.find_outline
      _partial_: true
      weights: null
    unmixer:
      _target_: deblur_torch.deconvolution.layered.unmix
      _partial_: true
      rounds: 5
      steps: 12
      priors:
        _target_: deblur_torch.deconvolution.layered_step.LayerPriors
        foreground: 12.0
        background: 8.0
        outline: 3.0
        chroma: 3.0
        trust: 0.25
    _target_: deblur_torch.pipelines.object_layers.ObjectStages
  camera:
    kernel_estimator:
      _target_: deblur_torch.estimation.estimate_kernel
      _partial_: true
      max_size: 101
      rounds: 8
      edge_weight: 1.3
      sparsity: 3.0
    deconvolver:
      _target_: deblur_torch.deconvolution.deconvolve
      _partial_: true
      preset: default
    _target_: deblur_torch.pipelines.camera.restore_camera
    _partial_: true
    gamma: null
    cautious: true
  _target_: deblur_torch.pipelines.automatic.restore_automatic
  _partial_: true
  mode: auto
