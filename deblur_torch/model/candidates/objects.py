"""The candidates that unmix rigid objects from the background."""

import math
from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Tensor

from deblur_torch.deconvolution import unmix
from deblur_torch.deconvolution.layered.solver import Layers
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.detection.outline.default import find_outline
from deblur_torch.estimation import Motion, estimate_motion
from deblur_torch.estimation.support import odd_within
from deblur_torch.model.analysis import Analysis
from deblur_torch.model.candidates.base import ORIGINS, Candidate, Proposer
from deblur_torch.model.candidates.slots import Slot, moving_slots
from deblur_torch.model.stages import trainable
from deblur_torch.ops import convolve, estimate_noise
from deblur_torch.ops.colour import GAMMA, regamma, to_encoded, to_linear
from deblur_torch.ops.constants import is_needed
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.pooling import widened
from deblur_torch.ops.windows import Window

# All were chosen on generated objects. Lengths are in the window's pixels.
_WINDOW_SHARE, _WINDOW_SIDES = 0.55, (256, 448)
_MARGIN = 16
_LONGEST_STREAK, _KERNEL_SIZE = 42, 45
_USUAL_STREAKS, _SMALL_PHOTO = (30.0, 22.0), 300_000
"""A longer streak is zoomed to the first length, or in a larger photo to the second: it has less detail."""
_CLEARLY_STRAIGHT = 0.8
"""Under this confidence a streak is measured again, inside the outline that it leads to."""
_LEAST_NOISE, _MISFIT_NOISE = 0.0045, 0.006
"""The solver assumes at least the first deviation, and adds the second for a motion with no confidence."""
_LEAST_COVERAGE = 0.03
"""The change starts at pixels covered for this share of the exposure, and is whole at twice that."""
_REACH = 14
"""How far beyond the rough mask it may go."""


def _window_round(slot: Slot) -> Window:
    """A window of a shape that depends on the photo's alone, zoomed out until it holds the region."""
    full = slot.mask.shape[-2:]
    side = min(max(round(math.sqrt(_WINDOW_SHARE * full.numel())), _WINDOW_SIDES[0]), _WINDOW_SIDES[1])
    shape, middles, zoom = (
        [min(side, each) for each in full],
        [],
        _USUAL_STREAKS[full.numel() > _SMALL_PHOTO] / slot.length,
    )
    for axis, room in enumerate(shape):
        is_marked = slot.mask.amax(3 - axis).squeeze(1)
        place = torch.arange(full[axis], dtype=zoom.dtype, device=zoom.device)
        first, end = (
            full[axis] - (is_marked * (full[axis] - place)).amax(1),
            (is_marked * (place + 1)).amax(1),
        )
        middles.append((first + end) / 2)
        zoom = torch.minimum(zoom, room / (end - first + _MARGIN).clamp(1, full[axis]))
    return Window.around(torch.stack(middles, 1), torch.where(zoom < 0.9, zoom, 1.0), shape, slot.mask)


class ObjectCandidates(Proposer):
    """Measures each moving region's straight motion, and unmixes it from what lies behind it.

    Args:
        slots: the most objects in a photo. Any further ones are left to the other candidates.
        least_share: a region that covers less of the frame than this gets a prior of 0.
        motion: measures a straight streak, as ``estimate_motion``.
        outliner: finds the outline at mid-exposure, as ``find_outline``.
        unmixer: separates and restores the layers, as ``unmix``.
        deconvolver: if given, it restores the foreground again once the background has been taken out.
    """

    def __init__(
        self,
        slots: int = 2,
        least_share: float = 0.005,
        motion: Callable[..., Motion] = estimate_motion,
        outliner: Callable[..., Tensor] = find_outline,
        unmixer: Callable[..., Layers] = unmix,
        deconvolver: Callable[..., Tensor] | None = None,
    ) -> None:
        super().__init__()
        self.slots, self.least_share, self.motion, self.unmixer = slots, least_share, motion, unmixer
        self.outliner, self.deconvolver = trainable(outliner), deconvolver and trainable(deconvolver)

    @torch.no_grad()
    def _measure(self, image: Tensor, mask: Tensor, size: int) -> Motion:
        first = self.motion(image, mask, longest=_LONGEST_STREAK)
        is_uncertain = first.confidence < _CLEARLY_STRAIGHT
        if not is_needed(is_uncertain):
            return first
        outline = self.outliner(image, motion_kernel(first.length, first.angle, size), mask)
        second = self.motion(image, (outline > 0.5).to(image), longest=_LONGEST_STREAK)
        is_better = is_uncertain & (second.confidence > first.confidence)
        return Motion(*(torch.where(is_better, *pair) for pair in zip(second, first, strict=True)))

    def restore(
        self, image: Tensor, mask: Tensor, kernel: Tensor, certainty: Tensor, callback: Callback | None = None
    ) -> tuple[Tensor, Tensor]:
        """Unmix one object in each crop, under a known kernel.

        Args:
            image: (B, C, h, w) crops whose gamma is 2.2.
            mask: (B, 1, h, w), which marks the object's whole streak, roughly.
            kernel: (B, 1, k, k), best under 36 pixels long.
            certainty: (B,) in [0, 1]. Errors of the kernel act as noise, so less makes the solver gentler.
            callback: is called after each of the solver's rounds.

        Returns:
            The restored crops, and the (B, 1, h, w) support of their change.
        """
        noise = estimate_noise(image.detach(), mask).clamp_min(_LEAST_NOISE) + _MISFIT_NOISE * (1 - certainty)
        outline = self.outliner(image, kernel.detach(), mask)
        layers = self.unmixer(image, kernel, outline, noise, callback=callback)
        support = (layers.coverage.detach() / _LEAST_COVERAGE - 1).clamp(0, 1) * widened(mask, _REACH)
        if self.deconvolver is None:
            return layers.image, support
        alone = to_encoded(convolve(to_linear(layers.foreground), kernel)) + layers.residual * layers.coverage
        foreground = self.deconvolver(alone.clamp(0, 1), kernel, noise).clamp(0, 1)
        scene = to_encoded(torch.lerp(to_linear(layers.background), to_linear(foreground), layers.alpha))
        return scene.clamp(0, 1), support

    def _candidate(self, analysis: Analysis, slot: Slot, prior: Tensor) -> Candidate:
        window, gamma = _window_round(slot), analysis.hints.gamma or GAMMA
        given, mask = window.take(analysis.image), window.take(slot.mask) * window.inside()
        size, image = min(_KERNEL_SIZE, odd_within(min(window.shape))), regamma(given, gamma, GAMMA)
        length, angle, certainty = self._measure(image, mask, size)
        kernel = motion_kernel(length, angle, size)
        callback = analysis.hints.callback

        def in_frame(step: Iteration) -> None:
            """Report the estimate within the photo, where it can be compared with a truth."""
            if callback is not None and step.image is not None:
                callback(replace(step, image=analysis.image + window.put(step.image - image)))

        restored, support = self.restore(image, mask, kernel, certainty, callback and in_frame)
        length = length / window.zoom
        return Candidate(
            "object",
            window.put(regamma(restored, GAMMA, gamma) - given),
            (window.put(support) / 0.98 - 0.02).clamp(0, 1),
            prior,
            motion_kernel(length, angle, 2 * size + 1),
            torch.full_like(length, ORIGINS.index("streak"), dtype=torch.long),
            torch.stack([length, angle], 1),
            certainty,
        )

    def forward(self, analysis: Analysis) -> list[Candidate]:
        """Propose one candidate for each slot.

        Args:
            analysis: of a batch of photos.

        Returns:
            The candidates, of which those of empty slots have a prior of 0.
        """
        if not is_needed(analysis.priors.objects):
            return []
        candidates = []
        for slot in moving_slots(analysis, self.slots):
            least = self.least_share if analysis.hints.mask is None else 0
            prior = analysis.priors.objects * (slot.mask.mean((1, 2, 3)) > least)
            if is_needed(prior):
                candidates.append(self._candidate(analysis, slot, prior))
        return candidates
