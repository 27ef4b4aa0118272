# Least squares with a Gaussian prior on the gradients.
_target_: deblur_torch.deconvolution.deconvolve_field_gaussian
_partial_: true
weight: 0.01
steps: 20
