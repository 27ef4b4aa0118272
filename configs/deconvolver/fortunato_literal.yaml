# Fortunato and Oliveira's method as they ran it: the same constants at any noise, and a faded border.
defaults:
  - fortunato
  - _self_

weight_growth: 0
threshold_growth: 0
border: fade
