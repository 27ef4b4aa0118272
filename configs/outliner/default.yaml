_target_: deblur_torch.detection.find_outline
_partial_: true
weights: null # a file from experiment=train_outline
