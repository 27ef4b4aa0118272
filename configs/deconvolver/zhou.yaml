_target_: deblur_torch.deconvolution.deconvolve_zhou
_partial_: true
border: infer # or fade
