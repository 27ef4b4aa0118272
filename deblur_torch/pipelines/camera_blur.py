"""One photo's shake: its kernel, and the scale and gamma at which that holds."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from torch import Tensor

from deblur_torch.estimation import estimate_kernel
from deblur_torch.estimation.support import centre_and_trim, extent, frame, odd_within, resample
from deblur_torch.ops import to_linear
from deblur_torch.ops.checks import as_blur_kernel
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.stages import is_stage

Stage = Callable[..., Tensor]

_WORKING_SIDE = 1600
_LONGEST_SPAN, _GOOD_SPAN, _SHORT_SPAN = 88, 45, 25
_DELTA_PEAK = 0.33
_SPIKE_PEAK, _SPIKE_EXCESS = 0.12, 1.5


class Blur(NamedTuple):
    """The photo at ``scale``, to the power ``gamma``, is a sharp one convolved with ``kernel``."""

    kernel: Tensor
    scale: float
    gamma: float

    def span(self) -> float:
        """The length of the kernel without its faintest tenth, in its own pixels."""
        return extent(frame(self.kernel.detach(), max(self.kernel.shape[-2:])), 0.05).item()

    def is_delta(self) -> bool:
        return self.kernel.max().item() > _DELTA_PEAK

    def is_spike(self) -> bool:
        """Whether it is one bright tap in a halo, which is what a partly sharp photo gives."""
        peak = self.kernel.max().item()
        return peak > _SPIKE_PEAK and peak * self.span() > _SPIKE_EXCESS

    def at_full_size(self) -> Tensor:
        if self.scale == 1:
            return self.kernel
        return resample(self.kernel, round(self.kernel.shape[-1] / self.scale) | 1, 1 / self.scale)


def measure_at(
    image: Tensor, mask: Tensor | None, estimator: Stage, scale: float, gamma: float, size: int | None = None
) -> Blur:
    """Run the estimator once. Its kernel is centred, so that the restoration stays in place."""
    small = rescale(image, scale)
    room = min(small.shape[-2:])
    told = {} if size is None else {"size": odd_within(min(size, room))}
    kernel = estimator(to_linear(small, gamma), mask=None if mask is None else rescale(mask, scale), **told)
    return Blur(centre_and_trim(as_blur_kernel(kernel, small), room), scale, gamma)


def in_linear_light(image: Tensor, mask: Tensor | None, estimator: Stage, blur: Blur) -> Blur:
    """The same shake, measured as if the light had been mixed before the camera's gamma."""
    if is_stage(estimator, estimate_kernel):
        estimator = partial(estimator, start=blur.kernel)
    return measure_at(image, mask, estimator, blur.scale, GAMMA, blur.kernel.shape[-1] + 6)


def measure(image: Tensor, mask: Tensor | None, estimator: Stage, gamma: float) -> Blur:
    """Estimate on a copy of moderate size, and again if the shake is too long or too short there."""
    blur = measure_at(image, mask, estimator, min(1, _WORKING_SIDE / max(image.shape[-2:])), gamma)
    span = blur.span()
    if span > _LONGEST_SPAN:
        return measure_at(image, mask, estimator, blur.scale / 2, gamma)
    if span < _SHORT_SPAN and blur.scale < 1:
        scale = min(1, blur.scale * _GOOD_SPAN / max(span, 1))
        return measure_at(image, mask, estimator, scale, gamma, round((1.5 * span + 5) * scale / blur.scale))
    return blur
