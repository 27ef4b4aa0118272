# format_version: 1
_target_: deblur_torch.weights.checkpoints.load_checkpoint
path: unet/model.safetensors
architecture:
  _target_: deblur_torch.experiments.training.models.ResidualUNet
  channels: 3
  widths:
  - 4
  depth: 1
