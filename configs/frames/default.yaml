_target_: deblur_torch.pipelines.restore_frames
_partial_: true
mode: scene
neighbours: 4
