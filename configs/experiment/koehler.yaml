# @package _global_
# Köhler's camera shakes: PSNR after alignment.
defaults:
  - /scoring
  - override /data: koehler
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.pairs.run_pairs
objective: psnr
batch_size: 1 # a published stack of true frames takes about 400 MB

protocol:
  _target_: deblur_torch.experiments.benchmarks.protocols.koehler
  _partial_: true
