_target_: deblur_torch.experiments.datasets.gopro_sequences
root: ${data_root}
split: test
gamma: false
frames: 7
