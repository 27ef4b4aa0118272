_target_: deblur_torch.deconvolution.unmix
_partial_: true
rounds: 5
steps: 9
priors:
  _target_: deblur_torch.deconvolution.LayerPriors
  foreground: 12.0
  background: 8.0
  outline: 3.0
  chroma: 3.0
  trust: 0.25
