# @package _global_
# The keys of every experiment that scores restorations. Its function takes them as one parameter, scorer.
metrics: null # further ones, such as [ms_ssim, gmsd, lpips, brisque, my_module.my_metric]
channel: null # y scores the luma of YCbCr
crop_border: null # pixels left out at each side
align: null # before scoring: shift, or homography (with an intensity match; needs OpenCV)
