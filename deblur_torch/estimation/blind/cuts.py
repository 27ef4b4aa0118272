"""Cutting stray arms off a kernel, so that it can grow again along the true path."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.blind.level import Level, Round
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.support import drop_specks, normalise, offsets, recentre

_WEDGE_DIRECTIONS, _WEDGE_REACHES = 12, (45, 80)
# These were set on Koehler's three longest shakes.
_ARM_MASS = (0.3, 0.8)
_REGROWTH = [Round(1.2 * 0.735**turn, 0.6, 0.1, 2.0, 12) for turn in range(12)]
_MOST_REGROWTHS = 3
_CLEARLY_BETTER = 0.002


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

    A failed search often ends in a star shape, where parts of the path cross at one bright hub.
    """
    cuts = _without_wedges(kernel.detach())
    mass = cuts.sum((2, 3), keepdim=True)
    spread = phase_spread(level, normalise(cuts)) + ((mass < least) | (mass > most))
    best = cuts.take_along_dim(spread.argmin(1, keepdim=True), 1)
    return normalise(best.minimum(best.amax((2, 3), keepdim=True) / 2))


def regrown_from_arm(level: Level, kernel: Tensor) -> Tensor | None:
    """One long kernel grown again from its best arm, either way round. None unless its phase is then better.

    The half turn of a curved path has the same power spectrum, and so has a mix of the two that meets in a
    hub. Such a hub hides the arms' phase, so it is first lowered to their level.
    """
    best, least = None, phase_spread(level, kernel)
    for _ in range(_MOST_REGROWTHS):
        taps = (kernel if best is None else best).detach()
        arms = _without_wedges(taps).minimum(2 * taps[taps > (taps.max() / 2).clamp(max=0.002)].median())
        mass = arms.sum((2, 3), keepdim=True)
        is_ruled_out = (mass < _ARM_MASS[0] * mass.max()) | (mass > _ARM_MASS[1] * mass.max())
        arms = normalise(torch.cat([arms, arms.flip(2, 3)], 1))
        spreads = phase_spread(level, arms) + is_ruled_out.repeat(1, 2, 1, 1)
        grown = recentre(arms.take_along_dim(spreads.argmin(1, keepdim=True), 1), kernel.shape[-1], 1)
        for settings in _REGROWTH:
            grown = level.refine(grown, settings)
        grown = drop_specks(grown)
        if (spread := phase_spread(level, grown)) > least - _CLEARLY_BETTER:
            break
        best, least = grown, spread
    return best
