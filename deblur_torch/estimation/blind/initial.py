"""A first, coarse kernel when not even its size is known. The best of several searches is kept."""

import math

import torch
from torch import Tensor

from deblur_torch.estimation.blind.cuts import best_cut
from deblur_torch.estimation.blind.descent import Descent, descend
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.blind.phase import best_way_round, phase_spread
from deblur_torch.estimation.support import (
    delta,
    extent,
    frame,
    odd_within,
    pyramid_scales,
    size_at,
)

_NARROW = 0.45
_WIDE_BONUS = 0.45
_LIGHTER_PRIOR, _STRICTER = 0.4, 1.3
_KEPT_MASSES = ((0.4, 0.65), (0.55, 0.8), (0.5, 0.9))
"""For each cut in turn, the least and the most of the kernel that it leaves."""
_CLEARLY_BETTER = 0.001
_COLLAPSED = 1.7


def initial_kernel(observation: Observation, largest: int, scale: float, settings: Descent) -> Tensor:
    """The kernel at a coarse ``scale``, sought twice in a wide frame and once in a narrow one.

    The best by its phase is cut back and grown again. But a wide search starts on a very small image, where
    parallel edges can pass for a long shake. So of that kernel, the narrow one and a delta, the likeliest is
    taken; as the likelihood favours a small blob, the cost of the first is lowered if the photo is many
    times its size.
    """
    side = size_at(largest, scale)

    def search(size: int, manner: Descent) -> Tensor:
        scales = [coarse for coarse in pyramid_scales(size) if coarse < scale] + [scale]
        return frame(descend(observation.window_for(size), size, scales, manner, "kernel size"), side)

    window = observation.window_for(largest)
    level = Level(window.shrunk(scale), side, window.contrast(scale))
    light = settings._replace(
        edge_weight=_LIGHTER_PRIOR * settings.edge_weight, sparsity=_STRICTER * settings.sparsity
    )
    narrow = search(odd_within(round(_NARROW * largest)), settings)
    best = best_way_round(level, torch.cat([search(largest, settings), search(largest, light), narrow], 1))
    for kept in _KEPT_MASSES:
        regrown = descend(window, largest, [scale], light, "kernel size", best_cut(level, best, *kept))
        before, after = phase_spread(level, torch.cat([best, regrown], 1)).split(1, 1)
        # Light streaks have sharp sides, which a kernel that collapsed into a spot fits well.
        is_path = regrown.amax((2, 3), keepdim=True) < _COLLAPSED * best.amax((2, 3), keepdim=True)
        best = torch.where(is_path & (after < before - _CLEARLY_BETTER), regrown, best)

    found = [best, narrow, delta(side, best)]
    with torch.no_grad():
        costs = [level.negative_log_likelihood(kernel) for kernel in found]
    room = math.sqrt(window.grey.shape[-2] * window.grey.shape[-1]) * scale / (extent(best.detach()) + 1)
    costs[0] = costs[0] - _WIDE_BONUS * ((room - 4) / 3).clamp(0, 1).view(-1, 1, 1, 1)
    return torch.cat(found, 1).take_along_dim(torch.cat(costs, 1).argmin(1, keepdim=True), 1)
