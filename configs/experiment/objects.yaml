# @package _global_
# Moving objects against exact truth. data=composites makes them from BSDS500.
defaults:
  - /scoring
  - override /data: objects
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.objects.run_objects
objective: region_gain

jpeg_quality: null # compress the input first
given: [] # truths handed to the pipeline: mask, kernel
