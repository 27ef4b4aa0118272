# The network that measures and undoes defocus, pixel by pixel.
_target_: deblur_torch.deconvolution.refocus
_partial_: true
weights: null # a file from experiment=train_refocus
