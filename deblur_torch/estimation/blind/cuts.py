"""Escaping a local minimum: a wrong branch is cut off a kernel, and the rest is refined again."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.blind.level import Level, Round
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.support import drop_specks, normalise, offsets, recentre

_WEDGE_DIRECTIONS, _WEDGE_REACHES = 12, (45, 80)
# These were set on Koehler's three longest shakes.
_BRANCH_MASS = (0.3, 0.8)
_REGROWTH = [Round(1.2 * 0.735**turn, 0.6, 0.1, 2.0, 12) for turn in range(12)]
_END_DIRECTIONS, _END_DEVIATIONS = 8, 0.6
_MOST_REGROWTHS, _MOST_BRANCHES = 3, 3
_ALIKE = 0.85
_CLEARLY_BETTER = 0.002


def _without_wedges(kernel: Tensor) -> Tensor:
    """(B, 24, size, size): the kernel without each of some wedges that start at its brightest spot."""
    size = kernel.shape[-1]
    peak = (
        (F.avg_pool2d(F.pad(kernel, (1, 1, 1, 1)), 3, 1) + kernel / 3).flatten(1).argmax(1).view(-1, 1, 1, 1)
    )
    taps = offsets(size, kernel) + size // 2
    down, across = taps.unsqueeze(1) - peak // size, taps - peak % size
    directions = torch.arange(_WEDGE_DIRECTIONS).to(kernel).view(-1, 1, 1) * (math.tau / _WEDGE_DIRECTIONS)
    nearness, is_peak = (torch.atan2(down, across) - directions).cos(), torch.hypot(down, across) < 1.2
    return kernel * torch.cat([is_peak | (nearness < math.cos(math.radians(r))) for r in _WEDGE_REACHES], 1)


def best_cut(level: Level, kernel: Tensor, least: float, most: float) -> Tensor:
    """The kernel with a wedge cut off, which leaves a share of its mass within limits, and its peak lowered.

    A failed search often ends in a star shape, where parts of the path cross at one bright peak.
    """
    cuts = _without_wedges(kernel.detach())
    mass = cuts.sum((2, 3), keepdim=True)
    spread = phase_spread(level, normalise(cuts)) + ((mass < least) | (mass > most))
    best = cuts.take_along_dim(spread.argmin(1, keepdim=True), 1)
    return normalise(best.minimum(best.amax((2, 3), keepdim=True) / 2))


def _without_ends(kernel: Tensor) -> Tensor:
    """(B, 8, size, size): the kernel without its far end in each direction, where searches often err."""
    taps = offsets(kernel.shape[-1], kernel)
    directions = torch.arange(_END_DIRECTIONS).to(kernel).view(1, -1, 1, 1) * (math.tau / _END_DIRECTIONS)
    along = directions.cos() * taps + directions.sin() * taps.unsqueeze(1)
    along = along - (along * kernel).sum((2, 3), keepdim=True)
    return kernel * (along < _END_DEVIATIONS * (along.square() * kernel).sum((2, 3), keepdim=True).sqrt())


def _branches_of(level: Level, kernel: Tensor, usual: Tensor, count: int) -> list[Tensor]:
    """Parts of each kernel, either way round: the best by its phase, then the best that is unlike those.

    A curved path turned by 180 degrees has the same power spectrum, and so has a mix of the two that meets in
    a peak. The peak dominates the phase, so it is first lowered to the branches' level, the ``usual`` tap.
    """
    branches = torch.cat([_without_wedges(kernel), _without_ends(kernel)], 1).minimum(2 * usual)
    mass = branches.sum((2, 3), keepdim=True)
    most = mass.amax(1, keepdim=True)
    is_ruled_out = (mass < _BRANCH_MASS[0] * most) | (mass > _BRANCH_MASS[1] * most)
    branches = normalise(torch.cat([branches, branches.flip(2, 3)], 1))
    spreads, best = phase_spread(level, branches) + is_ruled_out.repeat(1, 2, 1, 1), []
    for _ in range(count):
        best.append(branches.take_along_dim(spreads.argmin(1, keepdim=True), 1))
        likeness = F.cosine_similarity(branches.flatten(2), best[-1].flatten(2), dim=2)
        spreads = spreads + (likeness > _ALIKE).view_as(spreads)
    return best


def _grown_from(level: Level, branch: Tensor) -> Tensor:
    """The kernel that a part of a path leads to, under a prior that lets faint trails grow."""
    grown = recentre(branch, branch.shape[-1], 1)
    for settings in _REGROWTH:
        grown = level.refine(grown, settings)
    return drop_specks(grown)


def _regrown(level: Level, kernel: Tensor) -> Tensor | None:
    """The first of one kernel's branches that, once refined, lowers ``phase_spread`` by a margin."""
    to_beat, kernel = phase_spread(level, kernel) - _CLEARLY_BETTER, kernel.detach()
    usual = kernel[kernel > (kernel.max() / 2).clamp(max=0.002)].median()
    for branch in _branches_of(level, kernel, usual, _MOST_BRANCHES):
        if phase_spread(level, grown := _grown_from(level, branch)) < to_beat:
            return grown
    return None


def refined_from_branch(level: Level, kernel: Tensor) -> Tensor | None:
    """One long kernel refined again from its branches while ``phase_spread`` falls. None if it never does."""
    best = None
    for _ in range(_MOST_REGROWTHS):
        if (grown := _regrown(level, kernel if best is None else best)) is None:
            break
        best = grown
    return best
