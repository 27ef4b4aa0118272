"""Cutting stray arms off a kernel, so that it can grow again along the true path."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.support import normalise, offsets

_WEDGE_DIRECTIONS, _WEDGE_REACHES = 12, (45, 80)


def _without_wedges(kernel: Tensor) -> Tensor:
    """(B, 24, size, size): the kernel without each of some wedges that start at its brightest spot."""
    size = kernel.shape[-1]
    hub = (
        (F.avg_pool2d(F.pad(kernel, (1, 1, 1, 1)), 3, 1) + kernel / 3).flatten(1).argmax(1).view(-1, 1, 1, 1)
    )
    taps = offsets(size, kernel) + size // 2
    down, across = taps.unsqueeze(1) - hub // size, taps - hub % size
    directions = torch.arange(_WEDGE_DIRECTIONS).to(kernel).view(-1, 1, 1) * (math.tau / _WEDGE_DIRECTIONS)
    nearness, is_hub = (torch.atan2(down, across) - directions).cos(), torch.hypot(down, across) < 1.2
    return kernel * torch.cat([is_hub | (nearness < math.cos(math.radians(r))) for r in _WEDGE_REACHES], 1)


def best_cut(level: Level, kernel: Tensor, least: float, most: float) -> Tensor:
    """The kernel with a wedge cut off, which leaves a share of its mass within limits, and its peak lowered.

    A search that goes astray ends in a star: it lays parts of the path across each other at one bright hub.
    """
    cuts = _without_wedges(kernel.detach())
    mass = cuts.sum((2, 3), keepdim=True)
    spread = phase_spread(level, normalise(cuts)) + ((mass < least) | (mass > most))
    best = cuts.take_along_dim(spread.argmin(1, keepdim=True), 1)
    return normalise(best.minimum(best.amax((2, 3), keepdim=True) / 2))
