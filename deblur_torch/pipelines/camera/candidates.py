"""Proposing restorations of a whole frame by one kernel."""

from dataclasses import dataclass, field

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve, deconvolve_saturated, estimate_effective_noise
from deblur_torch.estimation import estimate_kernel, estimate_motion
from deblur_torch.estimation.blind.saturation import saturated_pixels, without_light_streaks
from deblur_torch.ops import resize, to_encoded, to_linear
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera.blur import Shake, Stage, in_linear_light, measure
from deblur_torch.pipelines.camera.choices import prefers_linear, straightened, with_gamma
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.ripples import calm_ripples
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.result import Restoration


@dataclass(frozen=True)
class CameraStages:
    """The steps of ``restore_camera``, whose arguments of the same names say what they do."""

    kernel_estimator: Stage = estimate_kernel
    deconvolver: Stage = deconvolve
    refiner: Stage | None = estimate_kernel
    motion: Stage | None = estimate_motion
    saturated_deconvolver: Stage | None = deconvolve_saturated
    limits: CameraLimits = field(default_factory=CameraLimits)


def _evidence(image: Tensor, mask: Tensor | None, blur: Shake) -> tuple[Tensor, Tensor]:
    """The photo at the blur's scale, and the part of it that shows the blur faithfully."""
    small = rescale(image, blur.scale)
    area = torch.ones_like(small[:, :1]) if mask is None else rescale(mask, blur.scale)
    return small, without_light_streaks(small, saturated_pixels(small), area)


def given_blur(image: Tensor, mask: Tensor | None, kernel: Tensor, gamma: float | None) -> Shake:
    blur = Shake(kernel, 1, gamma or 1)
    return with_gamma(*_evidence(image, mask, blur), blur) if gamma is None else blur


def estimated_blur(image: Tensor, mask: Tensor | None, gamma: float | None, stages: CameraStages) -> Shake:
    """The kernel, in encoded values or linear light if ``gamma`` is None, and straight if the shake was."""
    blur = measure(image, mask, stages.kernel_estimator, gamma or 1, stages.limits)
    if blur.is_delta(stages.limits):
        return blur
    small, trusted = _evidence(image, mask, blur)
    if gamma is None:
        linear = in_linear_light(image, mask, stages.kernel_estimator, stages.refiner, blur)
        blur = linear if prefers_linear(small, trusted, linear, blur, stages.limits) else blur
    return (
        blur
        if stages.motion is None
        else straightened(small, trusted, blur, gamma, stages.motion, stages.limits)
    )


def _undo(image: Tensor, blur: Shake, deconvolver: Stage, noise_factor: float | None = None) -> Tensor:
    light = image if blur.gamma == 1 else to_linear(image, blur.gamma)
    told = (
        {} if noise_factor is None else {"noise": noise_factor * estimate_effective_noise(light, blur.kernel)}
    )
    restored = deconvolver(light, blur.kernel, **told)
    return (restored if blur.gamma == 1 else to_encoded(restored, blur.gamma)).clamp(0, 1)


def _candidate(small: Tensor, restored: Tensor, mask: Tensor | None, blur: Shake, reason: str) -> Candidate:
    """A shrunk copy's change is added to the photo, which keeps its grain. It fades in at a mask's edge."""
    support = small.new_ones(1, 1, 1, 1)
    if mask is not None:
        support = mask * (2 * resize(rescale(mask, 0.2), mask.shape) - 1).relu()
    return Candidate("frame", restored - small, support, reason, blur.at_full_size())


def plain_candidate(
    image: Tensor, mask: Tensor | None, blur: Shake, deconvolver: Stage, reason: str
) -> Candidate:
    """What the deconvolver makes of the blur, and nothing more."""
    small = rescale(image, blur.scale)
    return _candidate(small, _undo(small, blur, deconvolver), mask, blur, reason)


def frame_candidates(
    image: Tensor, mask: Tensor | None, blur: Shake, stages: CameraStages
) -> list[Candidate]:
    """An estimated blur undone fully, gently, and for a night scene by the solver for saturated pixels."""
    small, limits = rescale(image, blur.scale), stages.limits
    reason = f"a blur of {blur.span() / blur.scale:.0f} px was undone"
    candidates = []
    for factor, manner in ((None, ""), (limits.gentle_noise, ", gently because it rang")):
        restored = calm_ripples(small, _undo(small, blur, stages.deconvolver, factor), blur.kernel)
        candidates.append(_candidate(small, restored, mask, blur, reason + manner))
    is_night = small.median() < limits.night_median and saturated_pixels(small).mean() > limits.night_clipped
    if stages.saturated_deconvolver is not None and is_night:
        restored = stages.saturated_deconvolver(small, blur.kernel).clamp(0, 1)
        candidates.append(
            _candidate(small, restored, mask, blur, f"{reason}, as a night scene with saturated lights")
        )
    return candidates


def as_candidates(image: Tensor, result: Restoration) -> list[Candidate]:
    """A whole-frame pipeline's result for one photo as a candidate, unless it left the photo."""
    region = next((region for region in result.regions if region.restored), None)
    if region is None:
        return []
    support = result.mask if result.confidence is None else (result.confidence > 0).to(image)
    return [Candidate("frame", result.image - image, support, region.reason, region.kernel)]
