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
_END_DIRECTIONS, _END_DEVIATIONS = 8, 0.6
_MOST_REGROWTHS, _MOST_ARMS = 3, 3
_ALIKE = 0.85
CLEARLY_BETTER = 0.002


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


def _without_ends(kernel: Tensor) -> Tensor:
    """(B, 8, size, size): the kernel without its far end in each direction, where a false hook may be."""
    taps = offsets(kernel.shape[-1], kernel)
    directions = torch.arange(_END_DIRECTIONS).to(kernel).view(1, -1, 1, 1) * (math.tau / _END_DIRECTIONS)
    along = directions.cos() * taps + directions.sin() * taps.unsqueeze(1)
    along = along - (along * kernel).sum((2, 3), keepdim=True)
    return kernel * (along < _END_DEVIATIONS * (along.square() * kernel).sum((2, 3), keepdim=True).sqrt())


def arms_of(level: Level, kernel: Tensor, usual: Tensor, count: int) -> list[Tensor]:
    """Parts of each kernel, either way round: the best by its phase, then the best that is unlike those.

    The half turn of a curved path has the same power spectrum, and so has a mix of the two that meets in a
    hub. Such a hub hides the arms' phase, so it is first lowered to their level, the ``usual`` tap.
    """
    arms = torch.cat([_without_wedges(kernel), _without_ends(kernel)], 1).minimum(2 * usual)
    mass = arms.sum((2, 3), keepdim=True)
    most = mass.amax(1, keepdim=True)
    is_ruled_out = (mass < _ARM_MASS[0] * most) | (mass > _ARM_MASS[1] * most)
    arms = normalise(torch.cat([arms, arms.flip(2, 3)], 1))
    spreads, best = phase_spread(level, arms) + is_ruled_out.repeat(1, 2, 1, 1), []
    for _ in range(count):
        best.append(arms.take_along_dim(spreads.argmin(1, keepdim=True), 1))
        likeness = F.cosine_similarity(arms.flatten(2), best[-1].flatten(2), dim=2)
        spreads = spreads + (likeness > _ALIKE).view_as(spreads)
    return best


def grown_from(level: Level, arm: Tensor, rounds: int = len(_REGROWTH)) -> Tensor:
    """The kernel that a part of a path leads to, under a prior that lets faint trails grow."""
    grown = recentre(arm, arm.shape[-1], 1)
    for settings in _REGROWTH[:rounds]:
        grown = level.refine(grown, settings)
    return drop_specks(grown)


def _regrown(level: Level, kernel: Tensor) -> Tensor | None:
    """What grows from the first of one kernel's arms that leads to a clearly better phase."""
    to_beat, kernel = phase_spread(level, kernel) - CLEARLY_BETTER, kernel.detach()
    usual = kernel[kernel > (kernel.max() / 2).clamp(max=0.002)].median()
    for arm in arms_of(level, kernel, usual, _MOST_ARMS):
        if phase_spread(level, grown := grown_from(level, arm)) < to_beat:
            return grown
    return None


def regrown_from_arm(level: Level, kernel: Tensor) -> Tensor | None:
    """One long kernel grown again from its arms, for as long as its phase improves. None if it never does."""
    best = None
    for _ in range(_MOST_REGROWTHS):
        if (grown := _regrown(level, kernel if best is None else best)) is None:
            break
        best = grown
    return best
