"""Choosing the kernel and the strength with which one object is unmixed."""

from dataclasses import dataclass, field
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.deconvolution.layered import Layers
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.estimation import Motion
from deblur_torch.estimation.support import frame, normalise, odd_within
from deblur_torch.ops.colour import to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.noise_level import estimate_noise
from deblur_torch.pipelines.object_layers import ObjectStages, draw_outline, separate
from deblur_torch.pipelines.object_verdict import SURELY_STRAIGHT, ObjectVerdict, judge_object

_LEAST_NOISE = 0.0045
_DOUBTFUL_NOISE = 0.006
_UNEXPLAINED, _UNEXPLAINED_WHEN_CERTAIN, _CERTAIN = 1.25, 2.5, 0.95
_RIM, _INSIDE, _LEAST_CORE = 5.0, 0.93, 40**2
_LEAST_SIZE = 29
_CLEARLY_LESS, _ABOUT_EQUAL = 0.85, 1.05
_CLEARLY_SHARPER = 0.13  # a free kernel also takes in the softness of the lens, which gains a little


class Attempt(NamedTuple):
    kernel: Tensor
    outline: Tensor
    noise: float
    layers: Layers
    verdict: ObjectVerdict


@dataclass
class ObjectFit:
    """One object's (1, C, H, W) crop and rough mask, on which kernels are tried."""

    image: Tensor
    mask: Tensor
    stages: ObjectStages
    callback: Callback | None
    noise: float = field(init=False)

    def __post_init__(self) -> None:
        self.noise = max(float(estimate_noise(self.image.detach(), self.mask)), _LEAST_NOISE)

    def _fitting(self, kernel: Tensor) -> Tensor:
        return normalise(frame(kernel, min(max(kernel.shape[-2:]), odd_within(min(self.image.shape[-2:])))))

    def _outline(self, kernel: Tensor) -> Tensor:
        return draw_outline(self.image.detach(), self._fitting(kernel).detach(), self.mask, self.stages)

    def _attempt(self, kernel: Tensor, outline: Tensor, noise: float) -> Attempt:
        kernel = self._fitting(kernel)
        layers = separate(self.image, kernel, outline, noise, self.stages, self.callback)
        with torch.no_grad():
            return Attempt(kernel, outline, noise, layers, judge_object(self.image, layers, kernel))

    def measure(self) -> Motion:
        """The straight motion. One in doubt is measured again inside the outline that it leads to."""
        first = self.stages.motion(self.image.detach(), self.mask)
        if first.confidence > SURELY_STRAIGHT:
            return first
        outline = self._outline(motion_kernel(first.length, first.angle))
        second = self.stages.motion(self.image.detach(), (outline > 0.5).to(outline))
        return second if second.confidence > first.confidence else first

    def unmix(self, kernel: Tensor, doubt: float = 0) -> Attempt:
        """Errors of the kernel act as noise, so ``doubt`` in it, from 0 to 1, makes the solver gentler."""
        return self._attempt(kernel, self._outline(kernel), self.noise + doubt * _DOUBTFUL_NOISE)

    def _any_path(self, length: float) -> Tensor | None:
        """A kernel of any shape, if the object is large enough to give one of about this ``length``."""
        core = (convolve(self.mask, gaussian_kernel(_RIM).to(self.mask)) > _INSIDE).to(self.mask)
        if self.stages.kernel_estimator is None or core.sum() < _LEAST_CORE:
            return None
        size = odd_within(min(max(round(1.5 * length) + 14, _LEAST_SIZE), min(self.image.shape[-2:]) // 2))
        kernel = self.stages.kernel_estimator(to_linear(self.image.detach()), size=size, mask=core)
        # A shorter kernel always leaves less unexplained, by undoing less.
        return kernel if equivalent_streak(kernel)[0] > _CLEARLY_LESS * length else None

    def free_form(self, straight: Attempt) -> Attempt | None:
        """The attempt with a kernel of any shape, if it is sharper and explains more, or far sharper."""
        kernel = self._any_path(float(equivalent_streak(straight.kernel.detach())[0]))
        if kernel is None:
            return None
        rival = self._attempt(kernel, self._outline(kernel), straight.noise)
        unexplained = rival.verdict.residual / max(straight.verdict.residual, 1e-9)
        lead = rival.verdict.sharpening - straight.verdict.sharpening
        least_lead = 0 if unexplained < _CLEARLY_LESS else _CLEARLY_SHARPER
        return rival if unexplained < _ABOUT_EQUAL and lead > least_lead else None

    def calmed(self, attempt: Attempt, confidence: float = 0) -> Attempt:
        """Solved again if more than noise is left unexplained, taking that for the noise.

        Under a certain motion the kernel is not to blame, and more is let pass.
        """
        limit = _UNEXPLAINED_WHEN_CERTAIN if confidence > _CERTAIN else _UNEXPLAINED
        if attempt.verdict.residual < limit * attempt.noise:
            return attempt
        return self._attempt(attempt.kernel, attempt.outline, _UNEXPLAINED * attempt.verdict.residual)
