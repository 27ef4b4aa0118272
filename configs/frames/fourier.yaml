# Fourier burst accumulation, after Delbracio and Sapiro.
_target_: deblur_torch.model.frames.fourier_burst_accumulation
_partial_: true
power: 11
align: true
