# The folders bsds, photos and video, to make training scenes from.
_target_: deblur_torch.experiments.datasets.training.training_material
root: ${data_root}
