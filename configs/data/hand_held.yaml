# A hand-held burst of each sharp photo.
_target_: deblur_torch.experiments.scenes.bursts.hand_held
photos:
  _target_: deblur_torch.experiments.datasets.kodak
  root: ${data_root}
frames: 5
size: [256, 352]
lengths: [7, 21]
noise: 0.01
seed: ${seed}
