# Folders SET/blurred and SET/sharp, in ROOT/cameras or in the root itself.
_target_: deblur_torch.experiments.datasets.cameras
root: ${data_root}
sets: null # all; or some, such as [phone_shake]
