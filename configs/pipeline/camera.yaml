# One blur over the whole frame. Swap a stage with, say, deconvolver@pipeline.deconvolver=fast.
defaults:
  - /kernel_estimator@kernel_estimator: default
  - /deconvolver@deconvolver: default
  - /field_estimator@field_estimator: default
  - /judge@judge: default
  - _self_

_target_: deblur_torch.pipelines.restore_camera
_partial_: true
gamma: null # null chooses between 1 and 2.2
cautious: true # false applies the estimated kernel unjudged
limits: # set one with, say, +pipeline.limits.lens_softness=0.5
  _target_: deblur_torch.pipelines.CameraLimits
