"""The forward model: kernels, blur fields, layers, noise and the camera."""

from deblur_torch.degradation.blurs import (
    add_blur,
    add_turbulence,
    add_uniform_motion,
    named_kernel,
    turbulence_kernel,
)
from deblur_torch.degradation.camera import quantise, simulate_camera
from deblur_torch.degradation.compositor import Composite, Layer, compose
from deblur_torch.degradation.depth import add_depth_of_field, aperture_kernel
from deblur_torch.degradation.fields import (
    BlurField,
    add_camera_motion,
    apply_blur_field,
    apply_blur_field_adjoint,
)
from deblur_torch.degradation.identification import kernel_from_impulse, kernel_from_observation
from deblur_torch.degradation.impulses import Impulses, add_impulse_noise, draw_impulses
from deblur_torch.degradation.kernels import (
    disk_kernel,
    gaussian_kernel,
    motion_kernel,
    path_kernel,
    shake_kernel,
)
from deblur_torch.degradation.noise import (
    PatchStatistics,
    add_erlang_noise,
    add_exponential_noise,
    add_gaussian_noise,
    add_periodic_noise,
    add_rayleigh_noise,
    add_uniform_noise,
    density_parameters,
    patch_statistics,
)
from deblur_torch.degradation.phone import Phone, simulate_phone
from deblur_torch.degradation.random.camera import random_phone
from deblur_torch.degradation.random.fields import random_camera_field, random_object_field
from deblur_torch.degradation.random.kernels import Streak, random_defocus, random_streak
from deblur_torch.degradation.random.night import random_night_scene

__all__ = [
    "BlurField",
    "Composite",
    "Impulses",
    "Layer",
    "PatchStatistics",
    "Phone",
    "Streak",
    "add_blur",
    "add_camera_motion",
    "add_depth_of_field",
    "add_erlang_noise",
    "add_exponential_noise",
    "add_gaussian_noise",
    "add_impulse_noise",
    "add_periodic_noise",
    "add_rayleigh_noise",
    "add_turbulence",
    "add_uniform_motion",
    "add_uniform_noise",
    "aperture_kernel",
    "apply_blur_field",
    "apply_blur_field_adjoint",
    "compose",
    "density_parameters",
    "disk_kernel",
    "draw_impulses",
    "gaussian_kernel",
    "kernel_from_impulse",
    "kernel_from_observation",
    "motion_kernel",
    "named_kernel",
    "patch_statistics",
    "path_kernel",
    "quantise",
    "random_camera_field",
    "random_defocus",
    "random_night_scene",
    "random_object_field",
    "random_phone",
    "random_streak",
    "shake_kernel",
    "simulate_camera",
    "simulate_phone",
    "turbulence_kernel",
]
