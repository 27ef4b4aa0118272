# A small residual U-Net, from scratch.
_target_: deblur_torch.weights.architectures.ResidualUNet
channels: 3
widths: [32, 48, 64]
depth: 2
