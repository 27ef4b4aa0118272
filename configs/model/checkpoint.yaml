# A published network, to be fine-tuned.
_target_: deblur_torch.weights.checkpoints.load_checkpoint
path: null # a file, or hf://OWNER/REPOSITORY/FILE
