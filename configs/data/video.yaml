# Consecutive frames in a folder, or in folders below it.
_target_: deblur_torch.experiments.datasets.training.video_frames
folder: ${data_root}/video
every: 1
