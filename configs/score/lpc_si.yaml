# Local phase coherence. Higher is sharper, so its rank correlations are negative.
_target_: deblur_torch.metrics.lpc_si
_partial_: true
