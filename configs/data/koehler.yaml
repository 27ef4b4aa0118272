_target_: deblur_torch.experiments.datasets.koehler
root: ${data_root}
