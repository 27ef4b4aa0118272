# The model without its field candidates.
defaults:
  - default
  - _self_

candidates:
  field: null
