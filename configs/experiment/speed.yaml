# @package _global_
# Time, peak memory and PSNR, beside scikit-image, deepinv and NAFNet.
defaults:
  - override /data: kodak

task: deblur_torch.experiments.benchmarks.speed.run_speed
objective: round_trips/default
direction: minimize

sections: [methods, peers, restore, stages, scaling, iterations] # also: batches; and compiled, which needs a C++ compiler
methods: [default, fast, thesis, hyper_laplacian, isotropic_tv, richardson_lucy, wiener]
photos: 3 # the first is timed; PSNR is the mean of all
noise: 0.01
kernel: null # a kernel file, in place of Levin's first kernel
restored: # the photos of the section restore
  object: ${data_root}/objects/blurred/01.png
  gopro: ${data_root}/gopro/blurred/street_a.png
  koehler: ${data_root}/koehler/Blurry1_5.png
  sharp: ${data_root}/kodak/kodim05.png # but for one rider
  all_sharp: ${data_root}/kodak/kodim01.png
batches:
  side: 256
  sizes: [1, 8, 32]
  variants: [plain] # also compiled, bfloat16 and compiled+bfloat16; compiling takes long
stages:
  side: 255 # of the grey images for estimate_kernel
  kernel_size: 31
  batch: 32
  map_size: [480, 640]
megapixels: [0.4, 1, 2, 4]
iterations: [4, 32]
repeats: 3
clock: wall # process counts CPU time, for one thread on a busy machine
