# The model without its objects candidates.
defaults:
  - default
  - _self_

candidates:
  objects: null
