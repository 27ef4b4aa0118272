"""Hypotheses for a frame, all on one grid: blind searches, a trail, a streak, a disk, and print's."""

from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel, motion_kernel
from deblur_torch.estimation.blind.cuts import best_cut
from deblur_torch.estimation.blind.descent import Descent, descend, rounds_at
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.blind.phase import best_way_round
from deblur_torch.estimation.pages import refine_on_print
from deblur_torch.estimation.support import drop_specks, extent, frame, prune, pyramid_scales, recentre
from deblur_torch.model.candidates.frame.views import Views, joined
from deblur_torch.ops.constants import is_needed

SOURCES = ("usual", "fine", "coarse", "regrown", "trail", "streak", "disk", "print")

# All were chosen on generated shakes.
_SEARCH_SIDE, _SEARCH_SIZE = 176, 25
_USUAL_SPAN, _FINE_SPAN, _LONGEST_SPAN = 14.0, 20.0, 13.0
"""The lengths to which the three searches zoom the expected blur, and for the last the longest likely one."""
_PEAK = 0.8
"""A coarse search has no tap over this many times that of an even path of the longest likely length."""
_LONG_SPAN = 64
_LONG_SEARCH = (384, 61, 42.0)
"""The window's side, the kernel's and the zoomed length for a longer path, whose turns a small grid loses."""
_KEPT_MASS = (0.45, 0.8)
_LIGHTER_PRIOR, _STRICTER = 0.4, 1.3
FAINTEST_TAP = 0.02


class Stage(NamedTuple):
    """The window in which the hypotheses are compared."""

    zoom: Tensor
    size: int
    encoded: Observation
    linear: Observation

    def level(self, observation: Observation) -> Level:
        """For kernels of this size."""
        return Level(observation, self.size, observation.contrast(0.25))


def refined(level: Level, kernel: Tensor, settings: Descent, fineness: float = 0.8) -> Tensor:
    """A kernel that is right to a few pixels, after some rounds at one scale."""
    for turn in rounds_at(kernel.shape[-1], fineness, settings):
        kernel = level.refine(kernel, turn)
    return prune(drop_specks(kernel), FAINTEST_TAP)


def _light(settings: Descent) -> Descent:
    return settings._replace(
        edge_weight=_LIGHTER_PRIOR * settings.edge_weight, sparsity=_STRICTER * settings.sparsity
    )


def _search(window: Observation, size: int, settings: Descent, peak: Tensor | None = None) -> Tensor:
    return prune(descend(window, size, pyramid_scales(size), settings, "kernel", peak=peak), FAINTEST_TAP)


def _coarse(views: Views, longest: Tensor, zoom: Tensor, settings: Descent) -> tuple[Tensor, Tensor]:
    """A search whose taps are capped, and its zoom. A long path gets a finer grid."""

    def capped(side: int, size: int, zoom: Tensor) -> Tensor:
        window = views.observe(views.window(zoom, side), size, False)
        return _search(window, size, settings, _PEAK / (longest * zoom).view(-1, 1, 1, 1))

    is_long, (side, size, span) = longest > _LONG_SPAN, _LONG_SEARCH
    found, grid = [], views.grid(size)
    if is_needed(~is_long):
        found.append((frame(capped(_SEARCH_SIDE, views.grid(_SEARCH_SIZE), zoom), grid), zoom))
    if is_needed(is_long):
        zoom = (span * grid / size / longest).clamp(max=1)
        found.append((capped(side, grid, zoom), zoom))
    (short, short_zoom), (long, long_zoom) = found[0], found[-1]
    return torch.where(is_long.view(-1, 1, 1, 1), long, short), torch.where(is_long, long_zoom, short_zoom)


def searched(views: Views, span: Tensor, longest: Tensor, settings: Descent) -> tuple[Tensor, Tensor]:
    """Three blind searches, the second in linear light: (3 B, 1, k, k) kernels and their zooms."""
    size = views.grid(_SEARCH_SIZE)
    *zooms, least = (
        (wanted * size / _SEARCH_SIZE / length).clamp(max=1)
        for wanted, length in ((_USUAL_SPAN, span), (_FINE_SPAN, span), (_LONGEST_SPAN, longest))
    )
    finer = [
        views.observe(views.window(zoom, _SEARCH_SIDE), size, turn == 1) for turn, zoom in enumerate(zooms)
    ]
    coarse, zoom = _coarse(views, longest, torch.minimum(least, 0.7 * zooms[0]), settings)
    found = frame(_search(joined(finer), size, settings), coarse.shape[-1])
    return torch.cat([found, coarse]), torch.cat([*zooms, zoom])


def rough_length(kernel: Tensor) -> Tensor:
    """(B,), for a kernel with specks or a haze, of which only the middle counts."""
    return extent(kernel, 0.12) / 0.8


def longest_of(found: Tensor, zooms: Tensor) -> Tensor:
    """(B,): the greatest length among the searches."""
    *finer, coarse = found.chunk(3)
    lengths = torch.cat([*(extent(kernel, 0.02) for kernel in finer), rough_length(coarse)])
    return (lengths / zooms).view(3, -1).amax(0)


def on_stage(found: Tensor, zooms: Tensor, stage: Stage, settings: Descent) -> Tensor:
    """(B, 4, k, k): the searches' kernels refined, and the likeliest grown again without a branch.

    A search can end on the half turn of the path, or in a star where parts of both cross.
    """
    count = len(found) // len(stage.zoom)
    found = recentre(found, stage.size, stage.zoom.repeat(count) / zooms)
    levels, level = stage.level(stage.encoded.repeated(count)), stage.level(stage.encoded)
    found = torch.cat(refined(levels, best_way_round(levels, found), settings).chunk(count), 1)
    cut = recentre(best_cut(level, best_way_round(level, found), *_KEPT_MASS), stage.size, 1)
    return torch.cat([found, refined(level, refined(level, cut, _light(settings), 0.5), settings)], 1)


def as_streak(length: Tensor, angle: Tensor, stage: Stage) -> Tensor:
    """A straight streak, given in the photo's pixels, on the stage's grid."""
    return motion_kernel(length * stage.zoom, angle, stage.size)


def as_disk(radius: Tensor, stage: Stage) -> Tensor:
    """The same for a disk."""
    return disk_kernel(radius * stage.zoom, stage.size)


def on_print(views: Views, stage: Stage, encoded: Tensor, linear: Tensor, rounds: int) -> Tensor:
    """The kernel that fits a page best under the prior of sparse ink.

    The (B, N, k, k) starts are fitted in ``encoded`` values, and the others in ``linear`` light with their
    peaks lowered. A start may lead to the right path under the wrong gamma, so the winner is refined again
    under both.
    """

    def best(encoded: Tensor, linear: Tensor, flatten: bool) -> Tensor:
        starts, count = torch.cat([encoded, linear], 1), encoded.shape[1] + linear.shape[1]
        pages = joined([stage.encoded.repeated(encoded.shape[1]), stage.linear.repeated(linear.shape[1])])
        is_linear = torch.arange(len(pages.grey), device=starts.device) >= encoded.shape[:2].numel()
        gamma = views.gamma(is_linear)
        kernels = torch.cat(starts.split(1, 1))
        fit = refine_on_print(pages.grey, pages.inside, kernels, gamma, is_linear & flatten, rounds)
        index = fit.misfit.view(count, -1).argmin(0).view(-1, 1, 1, 1)
        return recentre(torch.cat(fit.kernel.chunk(count), 1).take_along_dim(index, 1), stage.size, 1)

    winner = best(encoded, linear, True)
    return best(winner, winner, False)
