_target_: deblur_torch.experiments.datasets.lai
root: ${data_root}
subset: uniform # nonuniform; or real, which has no truth and is for experiment=evaluate
