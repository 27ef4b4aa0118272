"""One kernel and one gamma for each frame, from a fixed amount of work."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn

from deblur_torch.deconvolution.learned.effective_noise import estimate_effective_noise
from deblur_torch.degradation.kernels import disk_kernel, motion_kernel
from deblur_torch.estimation import Motion, estimate_defocus, estimate_motion
from deblur_torch.estimation.blind.descent import Descent
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.gamma import encoded_mixing
from deblur_torch.estimation.support import (
    centre_finely,
    centroid,
    extent,
    is_movable,
    prune,
    recentre,
    resample,
)
from deblur_torch.model.analysis import Analysis
from deblur_torch.model.candidates.base import ORIGINS
from deblur_torch.model.candidates.frame import correction, hypotheses, mid_exposure, trails
from deblur_torch.model.candidates.frame.evidence import by_least_squares
from deblur_torch.model.candidates.frame.hypotheses import SOURCES, Stage
from deblur_torch.model.candidates.frame.ranking import (
    FIT_FEATURES,
    MODEL,
    KernelRanker,
    agreement,
    fit_features,
)
from deblur_torch.model.candidates.frame.views import Views, chosen
from deblur_torch.model.stages import trainable
from deblur_torch.ops import Callback, to_encoded
from deblur_torch.ops.constants import is_needed
from deblur_torch.ops.windows import Window
from deblur_torch.weights.networks import new_network

# All were chosen on generated shakes.
_STAGE_SIDE, _STAGE_SIZE, _STAGE_EXTENT = 256, 41, 31.0
_SHORT, _LONG = (448, 49), (640, 85)
"""The last window's side, and the kernel's."""
_FILLED = 0.85
LARGEST_SIZE = 161
_EDGE_WEIGHT, _SPARSITY = 1.3, 3.0
_SPECTRUM_SIDE, _LONGEST_STREAK = 448, 48


class FrameBlur(NamedTuple):
    """Each photo, to the power ``gamma``, is a sharp one convolved with ``kernel``."""

    kernel: Tensor
    """(B, 1, k, k) in the photo's pixels, in free form."""
    gamma: Tensor
    """(B,)."""
    zoom: Tensor
    """(B,): the scale at which the kernel was measured. It says nothing of finer detail."""
    ranked: Tensor
    """(B, 1, k, k): a streak, a disk or a page's kernel that ranked higher; else ``kernel``."""
    origin: Tensor
    """(B,): that one's index in ``ORIGINS``, or 0 if none ranked higher."""
    streak: Tensor
    """(B, 2): the length and angle of the likeliest straight streak."""
    streak_confidence: Tensor | None = None
    """(B,) in [0, 1]. None if no streak was measured."""
    corrector: Callable[[Observation, Tensor, int], Tensor] = by_least_squares
    """Fits a kernel to a window in so many rounds. The kernels of tiles come from it."""
    bend: Tensor | None = None
    """(B, 2): that of ``kernel``'s path, as in a ``BlurField``. None is not known."""
    trail: Tensor | None = None
    """(B, 1, k, k): the path that the lights drew, uncorrected. None was not read."""

    @classmethod
    def of(cls, kernel: Tensor, gamma: Tensor) -> "FrameBlur":
        """A blur that was measured at full size, with no other hypothesis."""
        return cls(
            kernel, gamma, torch.ones_like(gamma), kernel, 0 * gamma.long(), gamma.new_zeros(len(gamma), 2)
        )


class Options(NamedTuple):
    """N kernels for each photo, and what the ranker sees of them."""

    kernels: Tensor
    features: Tensor
    is_proposed: Tensor


class Hypotheses(NamedTuple):
    """The hypotheses of ``SOURCES``, in the window in which they were compared."""

    window: Window
    stage: Stage
    options: Options
    streak: Tensor
    streak_confidence: Tensor | None
    radius: Tensor
    trail: Tensor


def _at(options: Tensor, index: Tensor) -> Tensor:
    return options.take_along_dim(index.view(-1, 1, 1, 1), 1)


def _enlarged(kernel: Tensor, size: int, zoom: Tensor) -> Tensor:
    """A kernel that was found at ``zoom``, in the photo's pixels, and within half of one of its centre."""
    centre = centroid(kernel)
    return resample(kernel, size, 1 / zoom, torch.where(zoom[:, None] < 1, centre, centre.round()))


def centred(kernel: Tensor, size: int, zoom: Tensor) -> Tensor:
    """The same, on its centre of mass. A kernel that is off centre moves the photo."""
    return centre_finely(_enlarged(kernel, size, zoom))


class FrameKernel(nn.Module):
    """Searches small windows for a frame's kernel, ranks the results, and refines the best in a large one.

    The analyser's span sets each window's zoom, so a long shake costs no more than a short one. No gradients
    pass: a loss on the picture alone draws an estimate towards no blur.

    Args:
        motion: measures a straight streak, as ``estimate_motion``. None leaves that hypothesis out.
        defocus: measures a disk's radius, as ``estimate_defocus``. None leaves that hypothesis out.
        rounds: the blind estimator's alternations at each scale.
        corrections: the corrector's rounds, first in the small window and then in the large one.
        print_rounds: those of the refinement on print. 0 leaves that hypothesis out.
        ranker: a file from ``train_kernel_ranker``. None takes the shipped one, as for the next three.
        corrector: a file from ``train_kernel_corrector``.
        pose: a file from ``train_mid_exposure``.
        trail_reader: a file from ``train_trail_reader``.
    """

    def __init__(
        self,
        motion: Callable[..., Motion] | None = estimate_motion,
        defocus: Callable[..., Tensor] | None = estimate_defocus,
        rounds: int = 8,
        corrections: int = 3,
        print_rounds: int = 14,
        ranker: str | Path | None = None,
        corrector: str | Path | None = None,
        pose: str | Path | None = None,
        trail_reader: str | Path | None = None,
    ) -> None:
        super().__init__()
        if min(rounds, corrections) < 1 or print_rounds < 0:
            raise ValueError(
                "rounds and corrections must be 1 or more and print_rounds 0 or more: "
                f"{rounds}, {corrections}, {print_rounds}"
            )
        self.motion, self.defocus, self.rounds, self.print_rounds = motion, defocus, rounds, print_rounds
        self.corrections = corrections
        self.noise = trainable(estimate_effective_noise)
        self.ranker = new_network(KernelRanker, MODEL, ranker)
        self.corrector = new_network(correction.KernelCorrector, correction.MODEL, corrector)
        self.pose = new_network(mid_exposure.MidExposure, mid_exposure.MODEL, pose)
        self.trail_reader = new_network(trails.TrailReader, trails.MODEL, trail_reader)

    def _settings(self) -> Descent:
        return Descent(self.rounds, _EDGE_WEIGHT, _SPARSITY, None)

    def _fit(self, stage: Stage, seen: Observation, kernels: Tensor, span: Tensor, wanted: Tensor) -> Tensor:
        """(B, N, FIT_FEATURES). They are 0 for a kernel that is ``wanted``, (B, N), in no photo."""
        level, features = stage.level(seen), []
        spreads = phase_spread(level, kernels).flatten(1).unbind(1)
        for kernel, spread, is_wanted in zip(kernels.split(1, 1), spreads, wanted.unbind(1), strict=True):
            if is_needed(is_wanted):
                noise = self.noise(seen.grey, kernel)
                features.append(fit_features(level, kernel, spread, noise, span * stage.zoom))
            else:
                features.append(span.new_zeros(len(span), FIT_FEATURES))
        return torch.stack(features, 1)

    def _on_print(self, views: Views, stage: Stage, kernels: Tensor, has_disk: Tensor) -> Tensor:
        """The lines of a page draw a search into a spot or a star, so three are corrected first."""
        usual, fine, coarse, regrown, _, streak, disk = kernels.split(1, 1)
        searches = torch.cat([usual, coarse, regrown])
        corrected = self.corrector.fitted(stage.encoded.repeated(3), searches, self.corrections)
        # A disk of radius 0 would win, since the blurred lines pass for ink.
        linear = torch.cat([fine, torch.where(has_disk.view(-1, 1, 1, 1) > 0, disk, coarse)], 1)
        encoded = torch.cat([*corrected.chunk(3), streak], 1)
        return hypotheses.on_print(views, stage, encoded, linear, self.print_rounds)

    def hypotheses_of(self, analysis: Analysis, views: Views) -> Hypotheses:
        """Every hypothesis for the frame, with the features that it is ranked by.

        Args:
            analysis: of a batch of photos.
            views: of the same.

        Returns:
            The hypotheses of ``SOURCES``.
        """
        span, priors, size = analysis.span, analysis.priors, views.grid(_STAGE_SIZE)
        found, zooms = hypotheses.searched(views, span, analysis.longest_span, self._settings())
        trail, votes = self.trail_reader.path_in(views.photo)
        longest = hypotheses.longest_of(found, zooms).maximum(hypotheses.rough_length(trail) / trails.ZOOM)
        # The lines of a page pass for a long shake, and its kernel is not refined any further.
        longest = longest * (priors.print == 0)
        zoom = (_STAGE_EXTENT * size / _STAGE_SIZE / torch.maximum(longest, 1.2 * span)).clamp(max=1)
        window = views.window(zoom, _STAGE_SIDE)
        stage = Stage(zoom, size, *(views.observe(window, size, is_linear) for is_linear in (False, True)))
        found = hypotheses.on_stage(found, zooms, stage, self._settings())

        length = angle = confidence = radius = absent = torch.zeros_like(span)
        has_streak = has_disk = has_print = absent
        wide = views.window((_LONGEST_STREAK / 1.5 / span).clamp(max=1), _SPECTRUM_SIDE)
        seen = views.observe(wide, size, False)
        if self.motion is not None:
            length, angle, confidence = self.motion(seen.grey, seen.known(), longest=_LONGEST_STREAK)
            length, has_streak = length / wide.zoom, 1 - absent
        if self.defocus is not None and is_needed(priors.defocus):
            has_disk = (priors.defocus > 0).to(span)
            radius = self.defocus(seen.grey, seen.known()) / wide.zoom * has_disk
        streak, disk = hypotheses.as_streak(length, angle, stage), hypotheses.as_disk(radius, stage)
        kernels = torch.cat([found, recentre(trail, size, zoom / trails.ZOOM), streak, disk], 1)
        page = kernels.narrow(1, 0, 1)
        if self.print_rounds and is_needed(priors.print):
            has_print, page = (priors.print > 0).to(span), self._on_print(views, stage, kernels, has_disk)

        kernels = torch.cat([kernels, page], 1)
        is_proposed = torch.stack(
            [*[1 - absent] * SOURCES.index("streak"), has_streak, has_disk, has_print], 1
        )
        sources = torch.eye(len(SOURCES)).to(span).expand(len(span), -1, -1)
        evidence = torch.stack([votes.log1p(), 2 * confidence, priors.defocus, priors.print], 1).unsqueeze(1)
        parts = [
            self._fit(stage, stage.encoded, kernels, span, is_proposed),
            agreement(kernels, is_proposed),
            sources,
            2 * sources.narrow(2, found.shape[1], 4) * evidence,
        ]
        options = Options(kernels, torch.cat(parts, 2), is_proposed)
        measured = None if self.motion is None else confidence
        return Hypotheses(window, stage, options, torch.stack([length, angle], 1), measured, radius, trail)

    def gammas(self, analysis: Analysis, views: Views, found: Hypotheses, best: Tensor) -> Options:
        """One hypothesis in encoded values and in linear light.

        Args:
            analysis: of a batch of photos.
            views: of the same.
            found: their hypotheses.
            best: (B,) indices of those.

        Returns:
            The two options, with the features that they are ranked by.
        """
        stage, kernel = found.stage, _at(found.options.kernels, best)
        is_free = (best < SOURCES.index("streak")).view(-1, 1, 1, 1)
        again = hypotheses.refined(stage.level(stage.linear), kernel, self._settings())
        kernels = torch.cat([kernel, torch.where(is_free, again, kernel)], 1)
        grey, known = to_encoded(stage.linear.grey, views.gammas[1]), stage.encoded.known()
        shared = [
            *(5 * encoded_mixing(grey, known, each) for each in kernels.split(1, 1)),
            is_free.flatten().to(kernel),
            analysis.priors.print,
            analysis.priors.night,
            torch.ones_like(analysis.span),
        ]
        evidence = torch.stack(shared, 1).unsqueeze(1)
        always = torch.ones_like(analysis.span).unsqueeze(1)
        fits = [
            self._fit(stage, observation, each, analysis.span, always)
            for observation, each in zip((stage.encoded, stage.linear), kernels.split(1, 1), strict=True)
        ]
        features = torch.cat([torch.cat(fits, 1), torch.cat([evidence, -evidence], 1)], 2)
        return Options(kernels, features, always.expand(-1, 2))

    def _finished(
        self,
        views: Views,
        kernel: Tensor,
        zoom: Tensor,
        is_linear: Tensor,
        final: tuple[int, int],
        callback: Callback | None,
    ) -> tuple[Tensor, Tensor]:
        """The kernel, given at ``zoom``, corrected in a large window; and that window's zoom."""
        side, size = final[0], views.grid(final[1])
        finest = (_FILLED * size * zoom / (extent(kernel, 0.02) + 1)).clamp(max=1)
        window = views.window(finest, side)
        seen = chosen(is_linear, views.observe(window, size, False), views.observe(window, size, True))
        start = recentre(kernel, size, finest / zoom)
        kernel = self.corrector.fitted(seen, start, self.corrections, callback)
        return _enlarged(kernel, views.grid(LARGEST_SIZE), finest), finest

    def _free_form(
        self, views: Views, stage: Stage, kernel: Tensor, is_linear: Tensor, callback: Callback | None
    ) -> tuple[Tensor, Tensor]:
        """``_finished`` on the grid that suits each kernel's length, once its faint trails are found."""
        seen = chosen(is_linear, stage.encoded, stage.linear)
        kernel = self.corrector.fitted(seen, kernel, self.corrections)
        is_long, results = extent(kernel, 0.02) > _STAGE_EXTENT * stage.zoom, []
        if is_needed(~is_long):
            results.append(self._finished(views, kernel, stage.zoom, is_linear, _SHORT, callback))
        if is_needed(is_long):
            results.append(self._finished(views, kernel, stage.zoom, is_linear, _LONG, callback))
        (short, short_zoom), (long, long_zoom) = results[0], results[-1]
        return torch.where(is_long.view(-1, 1, 1, 1), long, short), torch.where(
            is_long, long_zoom, short_zoom
        )

    @torch.no_grad()
    def forward(self, analysis: Analysis, views: Views) -> FrameBlur:
        """Estimate the blur.

        Args:
            analysis: of a batch of photos.
            views: of the same.

        Returns:
            A blur for each, whose kernel's origin is at mid-exposure, or else at its centre of mass.
        """
        found = self.hypotheses_of(analysis, views)
        scores, first_other = self.ranker.kernel(*found.options[1:]), SOURCES.index("streak")
        best, stage, size = scores.argmax(1), found.stage, views.grid(LARGEST_SIZE)
        free = torch.where(best == SOURCES.index("print"), best, scores.narrow(1, 0, first_other).argmax(1))
        measured = torch.where(best == SOURCES.index("disk"), free, best)  # a disk is tried in both gammas
        choice = self.ranker.gamma(*self.gammas(analysis, views, found, measured)[1:]).argmax(1)

        kernel = _at(found.options.kernels, free)
        kernel, zoom = self._free_form(views, stage, kernel, choice > 0, analysis.hints.callback)
        offset = self.pose(kernel) * mid_exposure.uniformity(analysis.field, kernel) * is_movable(kernel)
        kernel = centre_finely(kernel, offset)
        exact = [
            kernel,
            motion_kernel(found.streak.select(1, 0), found.streak.select(1, 1), size),
            disk_kernel(found.radius, size),
            centred(found.options.kernels.narrow(1, SOURCES.index("print"), 1), size, stage.zoom),
        ]
        origin = (best - first_other + ORIGINS.index("streak")).clamp_min(0)
        return FrameBlur(
            kernel,
            views.gamma(choice),
            zoom,
            _at(torch.cat(exact, 1), origin),
            origin,
            found.streak,
            found.streak_confidence,
            self.corrector.fitted,
            -3 * offset.flip(1),  # the mean of 4 t^2 is a third
            centred(prune(found.trail, hypotheses.FAINTEST_TAP), size, torch.full_like(zoom, trails.ZOOM)),
        )
