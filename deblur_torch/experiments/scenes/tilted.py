"""Defocus whose radius changes across the frame, as that of a tilted page or a receding wall."""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.ops import convolve

_LEVELS = 9


def tilted_defocus(light: Tensor, radius: float, spread: float, angle: float) -> Tensor:
    """A (1, C, H, W) scene under disks from ``1 - spread`` to ``1 + spread`` times ``radius``.

    They grow towards ``angle``, in degrees from the right towards the bottom.
    """
    y, x = (torch.linspace(-1, 1, side) for side in light.shape[-2:])
    ramp = math.cos(math.radians(angle)) * x + math.sin(math.radians(angle)) * y[:, None]
    ramp, blurred = ramp / ramp.max(), torch.zeros_like(light)
    for level in torch.linspace(-1, 1, _LEVELS).tolist():
        weight = (1 - (ramp - level).abs() * (_LEVELS - 1) / 2).relu()
        blurred += weight * convolve(light, disk_kernel(radius * (1 + spread * level)))
    return blurred.clamp_min(0)
