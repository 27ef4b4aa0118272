_target_: deblur_torch.experiments.datasets.reloblur
root: ${data_root}
split: test
