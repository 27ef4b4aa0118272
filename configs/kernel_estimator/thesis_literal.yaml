# The thesis's kernel estimation without our departures. With its v1 of 1, the estimate collapses.
defaults:
  - thesis
  - _self_

sparse_weight: 1.0
structure: quadratic
safeguards: false
