# @package _global_
# Train the judge on the candidates that the shipped estimators and solvers propose for generated scenes.
defaults:
  - override /data: training

task: deblur_torch.experiments.training.judge.train_judge
objective: gain
size: 288 # pixels a side; a long shake gets more
scenes: 1450 # with every kind of candidate; these are slow to make, and are kept on disk
field_scenes: 650 # with the field's candidate alone
validation: 60
per_step: 6
cache: null # the folder for the scenes; null is scenes/ in the run's folder
estimator_weights: null # files from train_field_estimator and train_field_solver; null is the shipped one
solver_weights: null
start_from: null # a weights file to continue from
learn: null # kinds of scene, such as [out_of_focus]; on all others the judge is held near the answers of start_from
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  steps: 6600
  learning_rate: 3e-3
  weight_decay: 0.1
  validate_every: 250
