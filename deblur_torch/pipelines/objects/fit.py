"""Measuring one object's motion, and unmixing it under a kernel."""

from dataclasses import dataclass
from functools import partial

from torch import Tensor

from deblur_torch.deconvolution.layered.solver import Layers
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.estimation import Motion
from deblur_torch.estimation.support import frame, normalise, odd_within
from deblur_torch.ops.colour import to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.modules import parameters_of
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.noise_level import estimate_noise
from deblur_torch.pipelines.objects.layers import ObjectStages, draw_outline, separate

_RIM, _INSIDE = 5.0, 0.93
"""The core is where a Gaussian of this deviation finds this share of the mask: 7 pixels from its edge."""
_LEAST_SIZE = 29
_LEAST_SEARCHED = 30
"""In pixels of streak. The search's time grows with the square of this, and a shorter one is less exact."""


@dataclass(frozen=True)
class ObjectFit:
    """One object's (1, C, H, W) crop and rough mask, on which kernels are tried."""

    image: Tensor
    mask: Tensor
    stages: ObjectStages
    callback: Callback | None

    def _fitting(self, kernel: Tensor) -> Tensor:
        return normalise(frame(kernel, min(max(kernel.shape[-2:]), odd_within(min(self.image.shape[-2:])))))

    def _outline(self, kernel: Tensor) -> Tensor:
        return draw_outline(self.image.detach(), self._fitting(kernel).detach(), self.mask, self.stages)

    def measure(self, expected: float | None = None) -> Motion:
        """The straight motion, sought first up to twice its ``expected`` length.

        One in doubt is measured again inside the outline that it leads to, at any length.
        """
        motion = self.stages.motion
        usual = getattr(parameters_of(motion).get("longest"), "default", None)
        if expected is not None and isinstance(usual, int | float):
            motion = partial(motion, longest=min(max(2 * expected, _LEAST_SEARCHED), usual))
        first = motion(self.image.detach(), self.mask)
        if first.confidence > self.stages.limits.surely_straight:
            return first
        outline = self._outline(motion_kernel(first.length, first.angle))
        second = self.stages.motion(self.image.detach(), (outline > 0.5).to(outline))
        return second if second.confidence > first.confidence else first

    def unmix(self, kernel: Tensor, doubt: float) -> Layers:
        """Errors of the kernel act as noise, so ``doubt`` in it, from 0 to 1, makes the solver gentler."""
        limits = self.stages.limits
        noise = max(float(estimate_noise(self.image.detach(), self.mask)), limits.least_noise)
        noise += doubt * limits.doubtful_noise
        return separate(
            self.image, self._fitting(kernel), self._outline(kernel), noise, self.stages, self.callback
        )

    def free_form(self, length: float) -> Tensor | None:
        """A kernel of any shape, if the object is large enough to give one of about this ``length``."""
        core = (convolve(self.mask, gaussian_kernel(_RIM).to(self.mask)) > _INSIDE).to(self.mask)
        if self.stages.kernel_estimator is None or core.sum() < self.stages.limits.least_core:
            return None
        size = odd_within(min(max(round(1.5 * length) + 14, _LEAST_SIZE), min(self.image.shape[-2:]) // 2))
        kernel = self.stages.kernel_estimator(to_linear(self.image.detach()), size=size, mask=core)
        return (
            kernel if equivalent_streak(kernel)[0] > self.stages.limits.least_free_length * length else None
        )
