# The thesis's deconvolution without our departures. It gives no number of steps, only more for more noise.
defaults:
  - thesis
  - _self_

noise_exponent: 0
chroma_weight: null
edge_contrast: null # Fortunato and Oliveira's filter
border: fade
reblur_denominator: sum
