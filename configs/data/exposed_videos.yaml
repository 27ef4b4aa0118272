# Runs of frames from a folder of videos, with a simulated exposure. It needs the extras video and flow.
_target_: deblur_torch.experiments.scenes.bursts.exposed_videos
folder: ${data_root}/videos
runs: 2
frames: 5
step: 2
size: [256, 352]
length: 20
noise: 0.004
seed: ${seed}
