# Your own images. Each key is a folder, a glob such as test/*/sharp, or one file for all.
_target_: deblur_torch.experiments.datasets.folder
sharp: null
blurred: null
mask: null
kernel: null
