"""One blur over a whole frame: its kernel, and the scale and gamma at which that holds."""

import math
from functools import partial
from typing import Literal, NamedTuple

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve
from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection.field.cepstra import SHORTEST_LAG
from deblur_torch.estimation.support import centre_and_trim, frame, odd_within, rescale_kernel, span_of
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.metrics import blur_score
from deblur_torch.ops import to_grey, to_linear
from deblur_torch.ops.checks import as_blur_kernel
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.stages import Stage

_SAMPLED_SIDE = 128


class FrameBlur(NamedTuple):
    """The photo at ``scale``, to the power ``gamma``, is a sharp one convolved with ``kernel``."""

    kernel: Tensor
    scale: float
    gamma: float
    origin: Literal["shake", "streak", "disk", "defocus", "print", "lights"] = "shake"
    """How the kernel was found. A free-form kernel that resembles the disk counts as defocus."""
    certainty: float = 0.0
    """For the judge: how far the way it was found is to be trusted, over a blind search in a scene."""

    def span(self) -> float:
        """In the kernel's own pixels."""
        return span_of(self.kernel)

    def thickness(self) -> float:
        """The deviation s across a long path: a Gaussian of 1 keeps ``s / sqrt(s^2 + 1)`` of its energy."""
        kernel = frame(self.kernel.detach(), self.kernel.shape[-1] + 8)
        kept = float(gaussian_mean(kernel, 1.0).square().sum() / kernel.square().sum())
        return kept / math.sqrt(1 - kept**2)

    def is_delta(self, limits: CameraLimits) -> bool:
        return self.kernel.max().item() > limits.delta_peak

    def at_full_size(self) -> Tensor:
        return rescale_kernel(self.kernel, 1 / self.scale, round(self.kernel.shape[-1] / self.scale) | 1)


def measure_at(
    image: Tensor, mask: Tensor | None, estimator: Stage, scale: float, gamma: float, size: int | None = None
) -> FrameBlur:
    """Run the estimator once. Its kernel is centred, so that the restoration stays in place."""
    small = rescale(image, scale)
    room = min(small.shape[-2:])
    told = {} if size is None else {"size": odd_within(min(size, room))}
    kernel = estimator(to_linear(small, gamma), mask=None if mask is None else rescale(mask, scale), **told)
    return FrameBlur(centre_and_trim(as_blur_kernel(kernel, small), room), scale, gamma)


def in_linear_light(
    image: Tensor, mask: Tensor | None, estimator: Stage, refiner: Stage | None, blur: FrameBlur
) -> FrameBlur:
    """The same shake, measured as if the light had been mixed before the camera's gamma."""
    estimator = estimator if refiner is None else partial(refiner, start=blur.kernel)
    return measure_at(image, mask, estimator, blur.scale, GAMMA, blur.kernel.shape[-1] + 6)


def _is_long(image: Tensor, mask: Tensor | None, scale: float, limits: CameraLimits) -> bool:
    """Whether the blur shows even in a copy of an eighth. A long, thin path leaves fine detail sharp."""
    tiny = rescale(image.detach(), scale / 8)
    area = torch.ones_like(tiny[:, :1]) if mask is None else rescale(mask, scale / 8)
    return min(tiny.shape[-2:]) >= limits.least_coarse_side and bool(
        blur_score(tiny, valid=area) > limits.coarse_score
    )


def _sure_length(field: BlurField, limits: CameraLimits) -> float | None:
    """The length of nearly the longest streaks, if the field is sure of most of the frame."""
    step = max(max(field.streak.shape[-2:]) // _SAMPLED_SIDE, 1)
    field = field.map(lambda part: part[..., ::step, ::step])
    is_sure = (field.length > SHORTEST_LAG) & (field.uncertainty < limits.sure_field * field.length)
    return float(field.length[is_sure].quantile(0.95)) if is_sure.float().mean() > 0.5 else None


def _explains(image: Tensor, mask: Tensor | None, blur: FrameBlur, limits: CameraLimits) -> bool:
    """Whether a grey copy at half the blur's scale is about sharp once that blur is undone."""
    small = to_grey(rescale(image.detach(), blur.scale / 2))
    kernel = rescale_kernel(blur.kernel.detach(), 0.5)
    if kernel.shape[-1] > min(small.shape[-2:]):
        return False
    area = torch.ones_like(small) if mask is None else rescale(mask, blur.scale / 2)
    restored = deconvolve(small, kernel, preset="fast").clamp(0, 1)
    return bool(blur_score(restored, valid=area) < limits.explained_score)


def measure(
    image: Tensor,
    mask: Tensor | None,
    estimator: Stage,
    gamma: float,
    limits: CameraLimits,
    field: BlurField | None = None,
) -> FrameBlur:
    """Estimate on a copy of moderate size, and again if the shake is too long or too short there.

    Most of the time goes into finding the kernel's size, which a sure ``field`` saves. But the field may have
    seen only one stretch of a path that doubles back, so its size must prove to be enough.
    """
    scale = min(1, limits.working_side / max(image.shape[-2:]))
    if field is not None and (length := _sure_length(field, limits)) is not None:
        finer = min(1, max(scale, limits.short_span / length))
        blur = measure_at(image, mask, estimator, finer, gamma, round(1.3 * length * finer) + 8)
        if _explains(image, mask, blur, limits):
            return blur
    is_long = _is_long(image, mask, scale, limits)
    blur = measure_at(image, mask, estimator, scale / 2 if is_long else scale, gamma)
    span = blur.span()
    if span > limits.longest_span and not is_long:
        return measure_at(image, mask, estimator, blur.scale / 2, gamma)
    if span < limits.short_span and blur.scale < 1:
        scale = min(1, blur.scale * limits.good_span / max(span, 1))
        return measure_at(image, mask, estimator, scale, gamma, round((1.5 * span + 5) * scale / blur.scale))
    return blur
