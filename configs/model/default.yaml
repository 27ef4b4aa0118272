# @package _global_
# The shipped Deblurrer, to be fine-tuned. A step takes seconds on a CPU.
model:
  _target_: deblur_torch.Deblurrer.pretrained
  path: null # a run's folder to start from; null is the shipped weights
# A few pairs would teach the analyser to see their blur in every photo. null trains everything.
freeze: [analyser, candidates.frame, candidates.objects]
losses: {psnr: 1}
crop: 176 # much smaller crops show too few edges for the frame's kernel
crops_per_step: 2
precision: float32
ema: 0.95
held_out: 8
schedule:
  steps: 500
  learning_rate: 3e-4
  validate_every: 50
