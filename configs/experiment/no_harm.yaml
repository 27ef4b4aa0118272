# @package _global_
# Sharp photos through the whole pipeline: how many come back unharmed.
defaults:
  - /scoring
  - override /data: kodak
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.no_harm.run_no_harm
objective: unharmed
