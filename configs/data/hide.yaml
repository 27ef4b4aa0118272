_target_: deblur_torch.experiments.datasets.hide
root: ${data_root}
split: test
