# The learned solver for a blur field.
_target_: deblur_torch.deconvolution.deconvolve_field
_partial_: true
tile: 1024
weights: null # a file from experiment=train_field_solver
