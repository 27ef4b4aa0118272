"""Choosing a model of one photo's blur: in encoded values or linear light; free, straight or a disk."""

from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, motion_kernel
from deblur_torch.detection.focus import WIDEST_DISK, find_focus
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.support import frame
from deblur_torch.ops import convolve, to_linear
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera.blur import FrameBlur
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.preview import Preview
from deblur_torch.pipelines.camera.stages import Stage

_LONGEST_STREAK = 60


def with_gamma(image: Tensor, mask: Tensor, blur: FrameBlur) -> FrameBlur:
    """A kernel that is taken as exact, with the gamma under which it explains the photo's edges."""
    return blur._replace(gamma=GAMMA if Preview(image, mask, blur.kernel).looks_linear() else 1)


def prefers_linear(
    image: Tensor, mask: Tensor, linear: FrameBlur, encoded: FrameBlur, limits: CameraLimits
) -> bool:
    """Whether the estimate in linear light beats the estimate in encoded values.

    Each has absorbed some of a wrong gamma, so how far their previews narrow the edges counts too.
    """
    preview = Preview(image, mask, linear.kernel)
    own, rival = (
        preview.sharpening(linear.gamma),
        Preview(image, mask, encoded.kernel).sharpening(encoded.gamma),
    )
    lead = own.gain - rival.gain
    is_safe = lead > -limits.linear_gain_slack and own.harmed < rival.harmed + limits.linear_harm_slack
    return is_safe and preview.looks_linear(limits.lead_weight * lead)


def _phase_spreads(image: Tensor, mask: Tensor, kernels: Sequence[Tensor]) -> list[float]:
    size, observation = max(kernel.shape[-1] for kernel in kernels), Observation.of(image, mask)
    rivals = torch.cat([frame(kernel, size) for kernel in kernels], 1)
    return phase_spread(Level(observation, size, observation.contrast(1)), rivals).flatten().tolist()


def sure_streak(
    image: Tensor, mask: Tensor, blur: FrameBlur, estimator: Stage, limits: CameraLimits
) -> FrameBlur | None:
    """A straight streak at constant speed, if the photo has one: two numbers are measured more exactly."""
    motion = estimator(image, mask, longest=max(_LONGEST_STREAK, blur.span()))
    kernel = motion_kernel(motion.length, motion.angle)
    size = max(kernel.shape[-1], blur.kernel.shape[-1])
    if motion.confidence < limits.surely_straight or size > min(image.shape[-2:]):
        return None
    return blur._replace(kernel=kernel, origin="streak")


def wins_by_phase(image: Tensor, mask: Tensor, streak: FrameBlur, blur: FrameBlur) -> bool:
    """Whether the streak fits better than the shake. A nearly straight shake ripples the spectrum too."""
    kernels = streak.kernel, blur.kernel.detach()
    straight, free = _phase_spreads(to_linear(image, streak.gamma), mask, kernels)
    return straight < free


def looks_defocused(image: Tensor, mask: Tensor, blur: FrameBlur, limits: CameraLimits) -> bool:
    """By the focus network, in a copy whose blur has a size that it knows."""
    small = rescale(image, min(1, WIDEST_DISK / max(blur.span(), 1)))
    return find_focus(small).defocused_share(mask) >= limits.defocused_share


def defocus_disk(
    image: Tensor, mask: Tensor, scale: float, gamma: float | None, estimator: Stage, limits: CameraLimits
) -> FrameBlur | None:
    """The disk that fits the photo at ``scale`` best, unless it is too small or too large."""
    radius = estimator(to_linear(image, gamma or 1), mask)
    if not limits.least_radius <= radius < min(image.shape[-2:]) / 4:
        return None
    disk = FrameBlur(disk_kernel(radius), scale, gamma or 1, "disk")
    return with_gamma(image, mask, disk) if gamma is None else disk


def resembles(first: FrameBlur, second: FrameBlur, limits: CameraLimits) -> bool:
    """Whether two kernels of one scale correlate, once a blind estimate's speckle is smoothed away."""
    size = max(first.kernel.shape[-1], second.kernel.shape[-1]) + 8
    kernels = torch.cat([frame(blur.kernel.detach(), size) for blur in (first, second)])
    shapes = convolve(kernels, gaussian_kernel(0.5 + second.span() / 16).to(kernels)).flatten(1)
    return bool(torch.cosine_similarity(shapes[0], shapes[1], dim=0) > limits.like_disk)
