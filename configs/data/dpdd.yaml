_target_: deblur_torch.experiments.datasets.dpdd
root: ${data_root}
split: test # train, val or test
