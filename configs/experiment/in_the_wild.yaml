# @package _global_
# Borders, lettering, print, night, defocus and edited copies, generated from the Kodak photos.
defaults:
  - /scoring
  - override /data: kodak
  - override /pipeline: default

task: deblur_torch.experiments.benchmarks.in_the_wild.run_in_the_wild
objective: gain
batch_size: 1

kinds: null # all; or some, such as [plain, stamp, night]
photos: 3 # of each kind
side: 352
typefaces: [DejaVuSans.ttf, DejaVuSerif.ttf, DejaVuSansMono-Bold.ttf] # those installed take turns with Pillow's own
