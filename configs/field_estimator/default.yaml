# A path for each pixel.
_target_: deblur_torch.detection.estimate_blur_field
_partial_: true
working_pixels: 1000000
weights: null # a file from experiment=train_field_estimator
