# The three steps as printed: no taper, and the plain autocorrelation.
defaults:
  - published
  - _self_

whiten: false
taper: false
