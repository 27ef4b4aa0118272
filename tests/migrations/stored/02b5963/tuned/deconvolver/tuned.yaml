# format_version: 1
_target_: deblur_torch.deconvolution.deconvolve_thesis
_partial_: true
exponent: 0.8
sparse_weight: 0.000196848
noise_exponent: 1.07
second_order: 0.0125036
reblur_weight: 0.0358365
reblur_length: 7
first_order_data: 0.398697
second_order_data: 0.199543
edge_contrast: 0.312739
chroma_weight: 4
steps: 9
priors: []
table:
  _target_: torch.tensor
  _convert_: all
  data:
  - -0.022556
  - -0.022404
  - -0.022571
  - -0.02264
  - -0.022631
  - 0.409743
  - 0.692183
  - 0.860253
  - 1.01427
