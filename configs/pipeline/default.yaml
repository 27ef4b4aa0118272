# What restore runs. Swap a stage with, say, motion@pipeline.stages.motion=cepstrum.
defaults:
  - /detector@detector: default
  - /field_estimator@field_estimator: default
  - /field_solver@field_solver: default
  - /judge@judge: default
  - /motion@stages.motion: default
  - /kernel_estimator@stages.kernel_estimator: default
  - /outliner@stages.outliner: default
  - /unmixer@stages.unmixer: default
  - camera@camera
  - _self_

_target_: deblur_torch.pipelines.automatic.restore_automatic
_partial_: true
mode: auto # object, camera or scene
stages:
  _target_: deblur_torch.pipelines.ObjectStages
  limits:
    _target_: deblur_torch.pipelines.ObjectLimits
limits: # set one with, say, +pipeline.limits.pan_length=12
  _target_: deblur_torch.pipelines.AnalysisLimits
  regions:
    _target_: deblur_torch.detection.RegionLimits
  paths:
    _target_: deblur_torch.pipelines.FieldLimits
