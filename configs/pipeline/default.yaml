# What restore runs. Leave a candidate out with, say, pipeline.model.candidates.objects=null.
defaults:
  - /deblurrer@model: default
  - _self_

_target_: deblur_torch.pipelines.restore_automatic
_partial_: true
mode: auto # object, camera or scene
gamma: null # null finds out from the edges
