# The motion-blur detector, from its shipped weights. Use it with target=mask.
_target_: deblur_torch.weights.architectures.ShippedStage
name: detector
stage:
  _target_: deblur_torch.detection.find_motion_blur
  _partial_: true
