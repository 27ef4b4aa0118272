"""Restorations of a whole frame by the blur that was found in it."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve, deconvolve_saturated
from deblur_torch.deconvolution.learned.effective_noise import estimate_effective_noise
from deblur_torch.deconvolution.missing import fill_by_restoring
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.estimation.support import frame as framed
from deblur_torch.estimation.support import normalise
from deblur_torch.model.analysis import Analysis
from deblur_torch.model.candidates.base import ORIGINS, Candidate, Kind, Proposer, faded_in
from deblur_torch.model.candidates.frame.deringing import MODEL, Deringer
from deblur_torch.model.candidates.frame.estimator import FrameBlur, FrameKernel
from deblur_torch.model.candidates.frame.mid_exposure import bent_like
from deblur_torch.model.candidates.frame.ripples import calm_ripples
from deblur_torch.model.candidates.frame.tiles import TileGrid, disks_in_tiles, in_turns, refined_in_tiles
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.model.stages import trainable
from deblur_torch.ops import convolve
from deblur_torch.ops.constants import is_needed
from deblur_torch.weights.networks import new_network

_SHORT_SIZE, _HELD_MASS = 45, 0.998
"""A kernel is short if a grid of this side holds this much of it."""
_TILED_SIZE = 37
"""There are tiles if a grid of this side holds it, which leaves a tile's own kernel room to differ."""


class _Tiling(NamedTuple):
    least_side: int
    """Of a photo with tiles."""
    side: int
    most: int


_FOR_PATHS, _FOR_DISKS = _Tiling(160, 260, 4), _Tiling(200, 130, 6)
"""A disk's one number needs fewer edges than a free-form kernel."""
_ON_PRINT = 0.4
"""The certainty of a kernel that was refined on print."""


def _per_photo(values: Tensor) -> Tensor:
    return values.view(-1, 1, 1, 1)


def _cut(kernel: Tensor, size: int = _SHORT_SIZE) -> tuple[Tensor, Tensor]:
    """The kernels on a smaller grid, and (B,) booleans: whether that holds them."""
    short = framed(kernel, min(size, kernel.shape[-1]))
    return normalise(short), short.sum((1, 2, 3)) > _HELD_MASS


def _smoothed(image: Tensor, deviation: Tensor) -> Tensor:
    return convolve(image, gaussian_kernel(deviation, 11))


def _raised(image: Tensor, power: Tensor) -> Tensor:
    """Each photo to its (B,) power. The floor keeps gradients finite at black."""
    return image.clamp_min(1e-7).pow(_per_photo(power))


class _Frame(NamedTuple):
    """A batch of photos with the blur that was found in them."""

    analysis: Analysis
    views: Views
    blur: FrameBlur
    filled: Tensor
    """The photos, with what is not valid predicted under that blur."""
    support: Tensor

    def is_from(self, origin: str) -> Tensor:
        return self.blur.origin == ORIGINS.index(origin)

    def ranked_gamma(self) -> Tensor:
        """A disk shows its gamma too faintly to choose by. A lens mixes light."""
        return torch.where(self.is_from("defocus"), self.views.gammas[1], self.blur.gamma)

    def best(self, whole: Tensor, tiled: list[Candidate]) -> Tensor:
        """The restoration by free-form kernels: in tiles where there are any, and else ``whole``."""
        for one in tiled:
            is_path = _per_photo(one.prior * ~self.is_from("defocus") > 0)
            whole = torch.where(is_path, self.analysis.image + one.change, whole)
        return whole

    def free(self, kind: Kind, restored: Tensor, prior: Tensor) -> Candidate:
        """By the free-form kernel."""
        return Candidate(kind, restored - self.analysis.image, self.support, prior, self.blur.kernel)

    def ranked(self, kind: Kind, restored: Tensor, prior: Tensor) -> Candidate:
        """By the kernel that ranked highest."""
        certainty = _ON_PRINT * self.is_from("print") + self.is_from("defocus") * self.analysis.priors.print
        return self.free(kind, restored, prior)._replace(
            kernel=self.blur.ranked, origin=self.blur.origin, streak=self.blur.streak, certainty=certainty
        )


class FrameCandidate(Proposer):
    """Undoes one kernel over the frame: a shake, a streak or defocus.

    Its candidates are the full restoration; that by another kernel that ranked higher; on print, that by a
    straight streak; those with a kernel for each tile, for roll, parallax and a tilted plane of focus; one
    from which a network has removed the ripples and the noise that a blind kernel leaves; and two for night
    scenes, by the best kernel and by the path that the lights drew.

    Args:
        estimator: finds the kernel. None takes ``FrameKernel()``.
        deconvolver: undoes it, as ``deconvolve``.
        saturated_deconvolver: undoes it where lights clipped. None leaves that candidate out.
        tiles: whether to propose the restoration in tiles.
        deringer: a file from ``train_deringer``. None takes the shipped one.
    """

    def __init__(
        self,
        estimator: Callable[[Analysis, Views], FrameBlur] | None = None,
        deconvolver: Callable[..., Tensor] = deconvolve,
        saturated_deconvolver: Callable[..., Tensor] | None = deconvolve_saturated,
        tiles: bool = True,
        deringer: str | Path | None = None,
    ) -> None:
        super().__init__()
        self.estimator = FrameKernel() if estimator is None else estimator
        self.deconvolver, self.tiles = trainable(deconvolver), tiles
        self.saturated_deconvolver, self.noise = saturated_deconvolver, trainable(estimate_effective_noise)
        self.deringer = new_network(Deringer, MODEL, deringer)

    def _undone(self, light: Tensor, kernel: Tensor, **told: Any) -> Tensor:
        """A short kernel goes without the padding that its grid would take."""
        short, is_short = _cut(kernel)
        restored = self.deconvolver(light, short, **told) if is_needed(is_short) else light
        if short.shape != kernel.shape and is_needed(~is_short):
            restored = torch.where(_per_photo(is_short), restored, self.deconvolver(light, kernel, **told))
        return restored

    def _in_tiles(self, grid: TileGrid, kernels: Tensor, values: Tensor) -> Tensor:
        return grid.blended(in_turns(self._undone, 1, grid.cut(values), kernels))

    def _frame_of(self, analysis: Analysis, views: Views, blur: FrameBlur) -> _Frame:
        light, mask = _raised(analysis.image, blur.gamma), analysis.hints.mask
        if is_needed(1 - analysis.valid):
            with torch.no_grad():
                guess = fill_by_restoring(light, blur.ranked, analysis.valid, self._undone, rounds=1)
            light = torch.where(analysis.valid > 0, light, guess)
        support = torch.ones_like(analysis.valid) if mask is None else faded_in(mask)
        return _Frame(analysis, views, blur, _raised(light, 1 / blur.gamma), support)

    def _restored(
        self, frame: _Frame, kernel: Tensor, gamma: Tensor, solve: Callable[[Tensor], Tensor] | None = None
    ) -> Tensor:
        values, callback = _raised(frame.filled, gamma), frame.analysis.hints.callback
        told = {} if callback is None else {"callback": callback}
        restored = self._undone(values, kernel, **told) if solve is None else solve(values)
        return calm_ripples(frame.filled, _raised(restored, 1 / gamma).clamp(max=1), kernel)

    def _by_free_kernel(self, frame: _Frame) -> Tensor:
        """A kernel that was measured in a smaller copy says nothing of the finest detail."""
        blur, filled = frame.blur, frame.filled
        restored = self._restored(frame, blur.kernel, blur.gamma)
        if not is_needed(blur.zoom < 1):
            return restored
        deviation = 0.55 * (blur.zoom**-2 - 1).clamp(1e-6, 9).sqrt()
        return torch.where(
            _per_photo(blur.zoom < 1), filled + _smoothed(restored - filled, deviation), restored
        )

    def _by_ranked_kernel(self, frame: _Frame) -> Iterator[Candidate]:
        """A disk and a page show their gamma too faintly, so the judge gets both."""
        blur, prior, gamma = frame.blur, frame.analysis.priors.frame, frame.ranked_gamma()
        if is_needed(weight := prior * (blur.origin > 0)):
            yield frame.ranked("frame", self._restored(frame, blur.ranked, gamma), weight)
        weight = prior * (frame.is_from("defocus") | frame.is_from("print"))
        if frame.analysis.hints.gamma is None and is_needed(weight):
            other = sum(frame.views.gammas) - gamma
            yield frame.ranked("frame", self._restored(frame, blur.ranked, other), weight)

    def _by_streak(self, frame: _Frame) -> Iterator[Candidate]:
        """Lines and bars run one way, and so fit many kernels. Their spectrum still shows a streak."""
        blur, priors = frame.blur, frame.analysis.priors
        if blur.streak_confidence is not None and is_needed(weight := priors.frame * priors.print):
            length, angle = blur.streak.unbind(1)
            kernel = motion_kernel(length, angle, blur.kernel.shape[-1])
            origin = torch.full_like(blur.origin, ORIGINS.index("streak"))
            for gamma in frame.views.gammas[: 1 if frame.analysis.hints.gamma else 2]:
                restored = self._restored(frame, kernel, torch.full_like(weight, gamma))
                yield frame.free("frame", restored, weight)._replace(
                    kernel=kernel, origin=origin, streak=blur.streak, certainty=blur.streak_confidence
                )

    def _tiled(self, frame: _Frame, tiling: _Tiling, start: Tensor, refine: Callable[..., Tensor]) -> Tensor:
        """The restoration by the kernel that ``refine`` makes of ``start`` in each tile."""
        grid = TileGrid(frame.filled.shape, _SHORT_SIZE, tiling.side, tiling.most)
        kernel, gamma = _cut(start)[0], frame.ranked_gamma()
        kernels = refine(grid.observed(frame.views, gamma), kernel.repeat(grid.count, 1, 1, 1))
        return self._restored(frame, kernel, gamma, partial(self._in_tiles, grid, kernels))

    def _by_tiles(self, frame: _Frame) -> Iterator[Candidate]:
        """Paths start from the free-form kernel even if a streak ranked higher, and so share its origin."""
        blur, prior, side = frame.blur, frame.analysis.priors.frame, min(frame.filled.shape[-2:])
        is_disk = frame.is_from("defocus")
        weight = prior * (~is_disk & ~frame.is_from("print") & _cut(blur.kernel, _TILED_SIZE)[1])
        if self.tiles and side >= _FOR_PATHS.least_side and is_needed(weight):
            refine = partial(refined_in_tiles, corrector=blur.corrector)
            yield frame.free("frame", self._tiled(frame, _FOR_PATHS, blur.kernel, refine), weight)
        weight = prior * (is_disk & _cut(blur.ranked)[1])
        if self.tiles and side >= _FOR_DISKS.least_side and is_needed(weight):
            yield frame.ranked("frame", self._tiled(frame, _FOR_DISKS, blur.ranked, disks_in_tiles), weight)

    def _by_night(self, frame: _Frame) -> Iterator[Candidate]:
        """The correction sees little of clipped lights, and can spoil the path that they drew."""
        weight, filled = frame.analysis.priors.frame * frame.analysis.priors.night, frame.filled
        if (deconvolver := self.saturated_deconvolver) is None or not is_needed(weight):
            return

        def unclipped(kernel: Tensor) -> Tensor:
            return deconvolver(filled, kernel, self.noise(filled, kernel)).clamp(0, 1)

        yield frame.ranked("night", unclipped(frame.blur.ranked), weight)
        if (trail := frame.blur.trail) is not None:
            candidate = frame.free("night", unclipped(trail), weight)
            yield candidate._replace(kernel=trail, certainty=torch.ones_like(weight))

    def deconvolved(self, analysis: Analysis, blur: FrameBlur) -> Tensor:
        """What the deringer would be given, had the estimator found ``blur``.

        Args:
            analysis: of a batch of photos.
            blur: one for each.

        Returns:
            (B, C, H, W).
        """
        frame = self._frame_of(analysis, Views(analysis), blur)
        return frame.best(self._by_free_kernel(frame), list(self._by_tiles(frame)))

    def forward(self, analysis: Analysis) -> list[Candidate]:
        """Propose up to ten candidates.

        Args:
            analysis: of a batch of photos.

        Returns:
            The candidates, which cover the frame or the given mask.
        """
        if not is_needed(prior := analysis.priors.frame):
            return []
        views = Views(analysis)
        frame = self._frame_of(analysis, views, self.estimator(analysis, views))
        best, tiled = self._by_free_kernel(frame), list(self._by_tiles(frame))
        candidates = [
            frame.free("frame", best, prior)._replace(bend=frame.blur.bend),
            *self._by_ranked_kernel(frame),
            *self._by_streak(frame),
            *tiled,
        ]
        cleaned = self.deringer.cleaned(frame.filled, frame.best(best, tiled), frame.blur)
        return [*candidates, frame.free("deringed", cleaned, prior), *self._by_night(frame)]

    def informed(self, analysis: Analysis, proposed: list[Candidate]) -> Analysis:
        """Bend the field's paths as the frame's is bent, which shows in the whole frame and in no one place.

        Args:
            analysis: the one that this part was given.
            proposed: its candidates.

        Returns:
            The analysis, in which each path has bent by its streak's share of the frame's.
        """
        if not proposed or (first := proposed[0]).bend is None or first.kernel is None:
            return analysis
        bend = first.bend * first.prior.unsqueeze(1)
        return analysis._replace(field=bent_like(analysis.field, first.kernel, bend))
