"""Restorations of a whole frame by the blur that was found in it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution import deconvolve, deconvolve_saturated
from deblur_torch.deconvolution.learned.effective_noise import estimate_effective_noise
from deblur_torch.deconvolution.missing import fill_by_restoring
from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.light_streaks import kernel_from_light_streaks
from deblur_torch.estimation.support import frame, normalise
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.model.analysis import Analysis
from deblur_torch.model.candidates.base import ORIGINS, Candidate, Kind, Proposer
from deblur_torch.model.candidates.frame.estimator import FrameBlur, FrameKernel
from deblur_torch.model.candidates.frame.ripples import calm_ripples
from deblur_torch.model.candidates.frame.tiles import TileGrid, disks_in_tiles, refined_in_tiles
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.model.stages import trainable
from deblur_torch.ops import convolve, resize
from deblur_torch.ops.constants import is_needed
from deblur_torch.ops.pyramid import rescale

_SHORT_SIZE, _HELD_MASS = 45, 0.998
"""A kernel is short if a grid of this side holds this much of it. Only then are there tiles."""


class _Tiling(NamedTuple):
    refine: Callable[[Observation, Tensor], Tensor]
    least_side: int
    """Of a photo with tiles."""
    side: int
    most: int


_TILINGS = (_Tiling(refined_in_tiles, 360, 260, 4), _Tiling(disks_in_tiles, 200, 130, 6))
"""For a free-form kernel, and for a disk, whose one number needs fewer edges."""
_LENS_SOFTNESS = 0.7
"""The deviation of the Gaussian blur that the softer candidate keeps, unless the kernel is thinner."""
_LIGHT_STREAK = 45
"""The streaks of lights are read at the zoom at which the longest likely blur has this length."""
_ON_PRINT = 0.4
"""The certainty of a kernel that was refined on print."""


def _per_photo(values: Tensor) -> Tensor:
    return values.view(-1, 1, 1, 1)


def faded_in(mask: Tensor) -> Tensor:
    """A (B, 1, H, W) mask that rises from 0 over a few pixels inside its edge."""
    return mask * (2 * resize(rescale(mask, 0.2), mask.shape) - 1).relu()


def _cut(kernel: Tensor) -> tuple[Tensor, Tensor]:
    """The kernels on the grid of short ones, and (B,) booleans: whether that holds them."""
    short = frame(kernel, min(_SHORT_SIZE, kernel.shape[-1]))
    return normalise(short), short.sum((1, 2, 3)) > _HELD_MASS


def _thickness(kernel: Tensor) -> Tensor:
    """The deviation s across a long path: a Gaussian of 1 keeps ``s / sqrt(s^2 + 1)`` of its energy."""
    kept = gaussian_mean(F.pad(kernel, [4] * 4), 1.0).square().sum((1, 2, 3)) / kernel.square().sum((1, 2, 3))
    return kept * (1 - kept.square()).clamp_min(1e-6).rsqrt()


def _smoothed(image: Tensor, deviation: Tensor) -> Tensor:
    return convolve(image, gaussian_kernel(deviation, 11))


def _raised(image: Tensor, power: Tensor) -> Tensor:
    """Each photo to its (B,) power. The floor keeps gradients finite at black."""
    return image.clamp_min(1e-7).pow(_per_photo(power))


class FrameCandidate(Proposer):
    """Undoes one kernel over the frame: a shake, a streak or defocus.

    Its candidates are the full restoration; that by a rival kernel that ranked higher; those with a kernel
    for each tile, for roll, parallax and a tilted plane of focus; a softer one, since a blind kernel includes
    the lens's own blur, and undoing that amplifies the kernel's errors most; and two for night scenes, by
    the best kernel and by the path that the lights drew.

    Args:
        estimator: finds the kernel. None takes ``FrameKernel()``.
        deconvolver: undoes it, as ``deconvolve``.
        saturated_deconvolver: undoes it where lights clipped. None leaves that candidate out.
        tiles: whether to propose the restoration in tiles.
    """

    def __init__(
        self,
        estimator: Callable[[Analysis, Views], FrameBlur] | None = None,
        deconvolver: Callable[..., Tensor] = deconvolve,
        saturated_deconvolver: Callable[..., Tensor] | None = deconvolve_saturated,
        tiles: bool = True,
    ) -> None:
        super().__init__()
        self.estimator = FrameKernel() if estimator is None else estimator
        self.deconvolver, self.tiles = trainable(deconvolver), tiles
        self.saturated_deconvolver, self.noise = saturated_deconvolver, trainable(estimate_effective_noise)

    def _undone(self, light: Tensor, kernel: Tensor, **told: Any) -> Tensor:
        """A short kernel goes without the padding that its grid would take."""
        short, is_short = _cut(kernel)
        restored = self.deconvolver(light, short, **told) if is_needed(is_short) else light
        if short.shape != kernel.shape and is_needed(~is_short):
            restored = torch.where(_per_photo(is_short), restored, self.deconvolver(light, kernel, **told))
        return restored

    def _in_tiles(self, grid: TileGrid, kernels: Tensor, values: Tensor) -> Tensor:
        return grid.blended(self._undone(grid.cut(values), kernels))

    def _unclipped(self, image: Tensor, kernel: Tensor) -> Tensor:
        assert self.saturated_deconvolver is not None
        return self.saturated_deconvolver(image, kernel, self.noise(image, kernel)).clamp(0, 1)

    def forward(self, analysis: Analysis) -> list[Candidate]:
        """Propose up to eight candidates.

        Args:
            analysis: of a batch of photos.

        Returns:
            The candidates, which cover the frame or the given mask.
        """
        image, prior, hints = analysis.image, analysis.priors.frame, analysis.hints
        if not is_needed(prior):
            return []
        views = Views(analysis)
        blur = self.estimator(analysis, views)
        light = _raised(image, blur.gamma)
        if is_needed(1 - analysis.valid):
            with torch.no_grad():
                guess = fill_by_restoring(light, blur.rival, analysis.valid, self._undone, rounds=1)
            light = torch.where(analysis.valid > 0, light, guess)
        filled = _raised(light, 1 / blur.gamma)
        support = torch.ones_like(analysis.valid) if hints.mask is None else faded_in(hints.mask)
        told = {} if hints.callback is None else {"callback": hints.callback}
        is_disk, is_print = (blur.origin == ORIGINS.index(name) for name in ("defocus", "print"))

        def free(kind: Kind, restored: Tensor, weight: Tensor) -> Candidate:
            return Candidate(kind, restored - image, support, weight, blur.kernel)

        def rival(kind: Kind, restored: Tensor, weight: Tensor) -> Candidate:
            certainty = _ON_PRINT * is_print + is_disk * analysis.priors.print
            return Candidate(
                kind, restored - image, support, weight, blur.rival, blur.origin, blur.streak, certainty
            )

        def undone(kernel: Tensor, gamma: Tensor, solve: Callable[[Tensor], Tensor] | None = None) -> Tensor:
            values = _raised(filled, gamma)
            restored = self._undone(values, kernel, **told) if solve is None else solve(values)
            return calm_ripples(filled, _raised(restored, 1 / gamma).clamp(max=1), kernel)

        best = undone(blur.kernel, blur.gamma)
        if is_needed(blur.zoom < 1):
            deviation = 0.55 * (blur.zoom**-2 - 1).clamp(1e-6, 9).sqrt()
            best = torch.where(_per_photo(blur.zoom < 1), filled + _smoothed(best - filled, deviation), best)
        candidates = [free("frame", best, prior)]
        # A disk shows its gamma too faintly to choose by. A lens mixes light, and an editor encoded values.
        gamma = torch.where(is_disk, views.gammas[1], blur.gamma)
        if is_needed(weight := prior * (blur.origin > 0)):
            candidates.append(rival("frame", undone(blur.rival, gamma), weight))
        if hints.gamma is None and is_needed(weight := prior * is_disk):
            candidates.append(rival("frame", undone(blur.rival, torch.ones_like(gamma)), weight))

        kernel, fits = _cut(blur.rival)
        for tiling, is_wanted in zip(_TILINGS, (~is_disk & ~is_print, is_disk), strict=True):
            if (
                self.tiles
                and min(image.shape[-2:]) >= tiling.least_side
                and is_needed(weight := prior * (fits & is_wanted))
            ):
                grid = TileGrid(image.shape, _SHORT_SIZE, tiling.side, tiling.most)
                kernels = tiling.refine(grid.observed(views, gamma), kernel.repeat(grid.count, 1, 1, 1))
                tiled = undone(kernel, gamma, partial(self._in_tiles, grid, kernels))
                candidates.append(rival("frame", tiled, weight))
                best = torch.where(_per_photo(weight * ~is_disk > 0), tiled, best)
        softness = _thickness(blur.kernel).clamp(max=_LENS_SOFTNESS)
        candidates.append(free("softened", _smoothed(best, softness), prior))

        if self.saturated_deconvolver is None:
            return candidates
        if is_needed(weight := prior * analysis.priors.night):
            candidates.append(rival("night", self._unclipped(filled, blur.rival), weight))
        zoom = (_LIGHT_STREAK / analysis.longest_span).clamp(max=1)
        drawn, is_agreed = kernel_from_light_streaks(
            image.detach() * analysis.valid, zoom, blur.kernel.shape[-1]
        )
        if is_needed(weight := prior * is_agreed):
            change = self._unclipped(filled, drawn) - image
            candidates.append(
                Candidate("night", change, support, weight, drawn, certainty=torch.ones_like(weight))
            )
        return candidates
