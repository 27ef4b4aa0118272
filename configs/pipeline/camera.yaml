# One blur over the whole frame. Swap a stage with, say, deconvolver@pipeline.deconvolver=fast.
defaults:
  - /kernel_estimator@kernel_estimator: null # null is the model's search
  - /deconvolver@deconvolver: default
  - _self_

_target_: deblur_torch.pipelines.restore_camera
_partial_: true
gamma: null # null chooses between 1 and 2.2
cautious: true # false applies the estimated kernel without the judge
