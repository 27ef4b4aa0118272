"""The tensor operations that every method is built from."""

from deblur_torch.ops.colour import from_opponent as from_opponent
from deblur_torch.ops.colour import to_encoded, to_grey, to_linear
from deblur_torch.ops.colour import to_opponent as to_opponent
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.dct import dct2 as dct2
from deblur_torch.ops.derivatives import derivative, derivative_adjoint
from deblur_torch.ops.fourier import fast_size as fast_size
from deblur_torch.ops.fourier import kernel_from_transfer as kernel_from_transfer
from deblur_torch.ops.fourier import transfer_function
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.noise_level import estimate_noise
from deblur_torch.ops.padding import pad
from deblur_torch.ops.padding import wrap_smoothly as wrap_smoothly
from deblur_torch.ops.projections import back_project, filtered_back_project, radon, ramp_filter
from deblur_torch.ops.pyramid import pyramid, resize
from deblur_torch.ops.shrinkage import shrink

__all__ = [
    "Callback",
    "Iteration",
    "back_project",
    "convolve",
    "derivative",
    "derivative_adjoint",
    "estimate_noise",
    "filtered_back_project",
    "pad",
    "pyramid",
    "radon",
    "ramp_filter",
    "resize",
    "shrink",
    "to_encoded",
    "to_grey",
    "to_linear",
    "transfer_function",
]
