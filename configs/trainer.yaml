# @package _global_
# The keys of every training on generated scenes. An overlay adds its recipe, its kinds of scene, and the sizes and rates.
task: deblur_torch.experiments.training.trainer.train_on_scenes
recipe: ???
start_from: null # a weights file or a run's folder to continue from
fixed_statistics: false # true keeps the batch normalisation that the networks start with
bfloat16: false # true is faster on hardware with bfloat16 instructions, and slower without
compiled: false # true is faster, and needs a C++ compiler
scenes:
  _target_: deblur_torch.experiments.training.trainer.Scenes
  largest: null # the side to which a scene may grow, to hold a long shake; null keeps size
  widest_disk: 12 # the radius of the widest defocus that varies with depth
  enlarged: 0 # the chance that a scene is enlarged after its blur
  fresh: 1 # of a step's scenes; the rest are recent ones
  stored: null # in their place, this many are made first and kept on disk
  cache: null # their folder; null is scenes/ in the run's
augment: # the chance of each change, each time that a scene is used
  _target_: deblur_torch.experiments.scenes.augmentation.Augmentation
  mirror: 0.5
  flip: 0.3 # most views stay upright, since things mostly stand and move level
  transpose: 0.2
  shuffle_colours: 0.3
  grey: 0.05
  invert: 0
schedule:
  _target_: deblur_torch.experiments.framework.Schedule
  warmup: 0.02
  final_rate: 0.02
  weight_decay: 0.03
  validate_every: 500
