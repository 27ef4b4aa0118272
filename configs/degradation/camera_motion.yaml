# A path for each pixel, from a shift, a turn and a zoom.
_target_: deblur_torch.degradation.add_camera_motion
_partial_: true
right: 0.0
down: 0.0
roll: 2.0
zoom: 0.0
