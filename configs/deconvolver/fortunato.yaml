_target_: deblur_torch.deconvolution.deconvolve_fortunato
_partial_: true
first_weight: 0.001 # these five are the authors' constants, for 1 % noise
weight: 0.05
threshold: 0.065
sigma_space: 20
sigma_range: 0.033
weight_growth: 1.8 # the weights grow as this power of the noise,
threshold_growth: 0.4 # and threshold and sigma_range as this one
border: infer # or fade
