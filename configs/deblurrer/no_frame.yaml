# The model without its frame candidates.
defaults:
  - default
  - _self_

candidates:
  frame: null
