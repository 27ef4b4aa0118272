_target_: deblur_torch.experiments.datasets.dvd
root: ${data_root}
split: test
frames: 7
