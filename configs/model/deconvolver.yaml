# The default deconvolution, from its shipped weights. It needs kernels, or sharp images to blur.
_target_: deblur_torch.weights.architectures.ShippedStage
name: deconvolver
stage:
  _target_: deblur_torch.deconvolution.deconvolve
  _partial_: true
