"""Where a part of an object moved otherwise than the rest, and rings under the common kernel."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.ops import convolve, pad, resize
from deblur_torch.ops.moments import equivalent_streak

_FAINTEST_EDGE = 0.008
_WHEN_SURE, _WHEN_IN_DOUBT = 0.2, 0.07
_RAMP = 0.12


@torch.no_grad()
def free_of_echoes(restored: Tensor, kernel: Tensor, confidence: float) -> Tensor:
    """(1, 1, H, W): 1, falling to 0 round the places where edges repeat one streak further on.

    The less ``confidence`` there is in the motion, from 0 to 1, the fainter an echo counts.
    """
    length, angle = (float(value) for value in equivalent_streak(kernel))
    right, down = math.cos(math.radians(angle)), -math.sin(math.radians(angle))
    soft = pad(convolve(restored, gaussian_kernel(0.8).to(restored)), 1, "replicate")
    slope = right * (soft[..., 1:-1, 2:] - soft[..., 1:-1, :-2])
    slope = slope + down * (soft[..., 2:, 1:-1] - soft[..., :-2, 1:-1])
    lag = round(down * length), round(right * length)
    ahead, behind = (slope.roll([side // 2 - share * side for side in lag], (2, 3)) for share in (0, 1))

    def nearby(values: Tensor) -> Tensor:
        cell = min(max(round(length / 2), 5), *values.shape[-2:])
        return convolve(
            F.avg_pool2d(values.mean(1, True), cell, ceil_mode=True), gaussian_kernel(1.6).to(values)
        )

    echo = nearby(ahead * behind) / (nearby(ahead.square() + behind.square()) / 2 + _FAINTEST_EDGE**2)
    limit = _WHEN_IN_DOUBT + confidence * (_WHEN_SURE - _WHEN_IN_DOUBT)
    rings = F.max_pool2d(((echo - limit) / _RAMP).clamp(0, 1), 5, 1, 2)
    return 1 - resize(F.avg_pool2d(rings, 3, 1, 1, count_include_pad=False), restored.shape)
