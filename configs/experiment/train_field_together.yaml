# @package _global_
# Continue the estimator of blur fields and its solver as one network, on the error of the restored picture.
defaults:
  - train_field_estimator
  - _self_

recipe:
  _target_: deblur_torch.experiments.training.recipes.field.together.Together
  crop: ${crop}
  error_weight: ${error_weight}
  estimator_weights: ${estimator_weights}
  solver_weights: ${solver_weights}
objective: gain
crop: 128 # the solver sees one crop of each scene
error_weight: 4 # of the picture's error, beside the estimator's own losses
estimator_weights: null # files from train_field_estimator and train_field_solver; null is the shipped one
solver_weights: null
scenes: {fresh: 2, validation: 48}
schedule: {steps: 28600, learning_rate: 6e-4, final_rate: 0.01, validate_every: 500}
