_target_: deblur_torch.deconvolution.deconvolve_shan
_partial_: true
weight: 0.008 # lambda 1, at 1 % noise
local_weight: 20 # lambda 2; 0 drops the local prior
weight_growth: 1.5 # both grow as this power of the noise
steps: 4
border: infer # or fade
