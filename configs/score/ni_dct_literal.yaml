# NI-DCT over a square of coefficients, as in the thesis.
defaults:
  - ni_dct
  - _self_

square: true
