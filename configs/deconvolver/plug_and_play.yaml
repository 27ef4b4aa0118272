# DPIR's half-quadratic splitting around a denoiser: a checkpoint such as DRUNet's, or any other _target_.
_target_: deblur_torch.deconvolution.deconvolve_plug_and_play
_partial_: true
steps: 8
strength: 0.23
denoiser:
  _target_: deblur_torch.weights.checkpoints.load_checkpoint
  path: null # a file, or hf://OWNER/REPOSITORY/FILE
