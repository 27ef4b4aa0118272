_target_: deblur_torch.experiments.datasets.gopro
root: ${data_root}
split: test
gamma: false # true reads blur_gamma, the means taken in linear light
