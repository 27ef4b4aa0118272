_target_: deblur_torch.experiments.datasets.real_motion
root: ${data_root}
subset: still_camera # or moving_camera, which is run with pipeline.mode=scene
