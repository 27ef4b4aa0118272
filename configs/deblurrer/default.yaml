# The model that restore runs. A candidate that is set to null is left out.
defaults:
  - /field_estimator@analyser.field_estimator: default
  - /refocuser@analyser.refocuser: default
  - /deconvolver@candidates.frame.deconvolver: default
  - /field_solver@candidates.field.solver: default
  - /motion@candidates.objects.motion: default
  - /outliner@candidates.objects.outliner: default
  - /unmixer@candidates.objects.unmixer: default
  - _self_

_target_: deblur_torch.model.Deblurrer
working_pixels: 1200000
analyser:
  _target_: deblur_torch.model.Analyser
  detector: null # a file from experiment=train_detector
  focus: null # from train_focus
  classifier: null # from train_scene_classifier
  least_probability: 0.15
candidates: # asked in this order
  frame:
    _target_: deblur_torch.model.FrameCandidate
    tiles: true
    deringer: null # a file from experiment=train_deringer
    estimator:
      _target_: deblur_torch.model.FrameKernel
      rounds: 8
      corrections: 3
      print_rounds: 14
      ranker: null # a file from experiment=train_kernel_ranker
      corrector: null # from train_kernel_corrector
      pose: null # from train_mid_exposure
      trail_reader: null # from train_trail_reader
  field:
    _target_: deblur_torch.model.FieldCandidate
  objects:
    _target_: deblur_torch.model.ObjectCandidates
    slots: 2
    least_share: 0.005
  depth:
    _target_: deblur_torch.model.DepthCandidate
judge:
  _target_: deblur_torch.model.Judge
  weights: null # a file from experiment=train_judge
  least_confidence: 0.2
  peak_confidence: 0.7
