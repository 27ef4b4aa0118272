_target_: deblur_torch.experiments.datasets.realblur
root: ${data_root}
subset: J # the camera's JPEGs; R is raw
split: test
