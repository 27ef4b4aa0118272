"""Restoration of a photo that one blur covers: camera shake, or a kernel that the user knows."""

from functools import cache, partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution import deconvolve, deconvolve_lamps, estimate_effective_noise
from deblur_torch.estimation import estimate_kernel
from deblur_torch.estimation.blind.highlights import away_from_lamps, clipped_share
from deblur_torch.ops import Callback, resize, to_encoded, to_linear
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera_blur import Blur, Stage, in_linear_light, measure
from deblur_torch.pipelines.camera_choices import prefers_linear, straightened, with_gamma
from deblur_torch.pipelines.camera_preview import Preview
from deblur_torch.pipelines.camera_ripples import calm_ripples
from deblur_torch.pipelines.camera_verdict import Verdict, judge
from deblur_torch.pipelines.photos import each_photo
from deblur_torch.pipelines.result import Region, Restoration, Scene
from deblur_torch.pipelines.stages import is_stage

_LEAST_GAIN, _WORTH_RINGING, _CLEAR_GAIN = 0.03, 0.16, 0.25
_SLIGHT_HARM, _MOST_HARMED = 0.02, 0.25
_DARK, _FEW_CLIPPED = 0.3, 2e-4
_ATTEMPTS = ((None, 0.0), (2.0, 0.1), (4.0, _MOST_HARMED))
"""How many times its own estimate of the noise the deconvolver is told, and the ringing that then passes."""


def _undo(image: Tensor, blur: Blur, deconvolver: Stage, noise_factor: float | None = None) -> Tensor:
    light = image if blur.gamma == 1 else to_linear(image, blur.gamma)
    told = (
        {} if noise_factor is None else {"noise": noise_factor * estimate_effective_noise(light, blur.kernel)}
    )
    restored = deconvolver(light, blur.kernel, **told)
    return (restored if blur.gamma == 1 else to_encoded(restored, blur.gamma)).clamp(0, 1)


def _is_night(image: Tensor, deconvolver: Stage) -> bool:
    """Whether a dark photo has clipped lights, and the user left the choice of deconvolver open."""
    has_lamps = image.median() < _DARK and clipped_share(image).mean() > _FEW_CLIPPED
    return is_stage(deconvolver, deconvolve) and bool(has_lamps)


def _blend(image: Tensor, small: Tensor, restored: Tensor, mask: Tensor | None) -> Tensor:
    """A shrunk copy's correction is added to the photo, which keeps its own grain."""
    if small is not image:
        change = F.interpolate(restored - small, size=image.shape[-2:], mode="bicubic")
        restored = change.add_(image).clamp_(0, 1)
    if mask is None:
        return restored
    fading = (2 * resize(rescale(mask, 0.2), mask.shape) - 1).relu()
    return torch.lerp(image, restored, mask * fading)


def _restore_one(
    image: Tensor,
    mask: Tensor | None,
    kernel: Tensor | None,
    estimator: Stage,
    deconvolver: Stage,
    gamma: float | None,
    cautious: bool,
) -> Restoration:
    blur = measure(image, mask, estimator, gamma or 1) if kernel is None else Blur(kernel, 1, gamma or 1)
    area = torch.ones_like(image[:, :1]) if mask is None else mask

    def outcome(restored: Tensor | None, reason: str, scene: Scene = "camera") -> Restoration:
        region = Region(area > 0.5, blur.at_full_size(), restored is not None, reason)
        result = image.clamp(0, 1) if restored is None else _blend(image, small, restored, mask)
        return Restoration(result, region.mask.to(image), area * (scene == "camera"), [region], [scene])

    cautious = cautious and kernel is None
    if cautious and blur.is_delta():
        return outcome(None, "no shake was found", "sharp")
    small = rescale(image, blur.scale)
    judged = away_from_lamps(small, clipped_share(small), rescale(area, blur.scale))
    if kernel is not None:
        blur = with_gamma(small, judged, blur) if gamma is None else blur
        return outcome(_undo(small, blur, deconvolver), "the kernel was given")

    @cache
    def preview(blur: Blur) -> Verdict:
        return Preview(small, judged, blur.kernel).verdict(blur.gamma)

    if cautious and blur.is_spike() and preview(blur).gain < _CLEAR_GAIN:
        return outcome(None, "parts of the frame are sharp", "sharp")
    if gamma is None:
        linear = in_linear_light(image, mask, estimator, blur)
        blur = linear if prefers_linear(small, judged, linear, preview(linear), preview(blur)) else blur
    if is_stage(estimator, estimate_kernel):
        blur = straightened(small, judged, blur, gamma)
    if not cautious:
        return outcome(_undo(small, blur, deconvolver), "the kernel was estimated")
    verdict = preview(blur)
    if verdict.harmed > _MOST_HARMED:
        return outcome(None, "no one blur fits the whole frame: parts of it would ring", "sharp")
    if verdict.gain < _LEAST_GAIN:
        return outcome(None, "undoing the blur that was found would not make it sharper")
    for noise_factor, most_harmed in _ATTEMPTS:
        restored = _undo(small, blur, deconvolver, noise_factor)
        verdict = judge(small, restored, judged)
        reason = f"a blur of {blur.span() / blur.scale:.0f} px was undone"
        if noise_factor is None and verdict.harmed > _SLIGHT_HARM and _is_night(small, deconvolver):
            calm = deconvolve_lamps(small, blur.kernel).clamp(0, 1)
            other = judge(small, calm, judged)
            if other.harmed < verdict.harmed and other.gain > verdict.gain / 2:
                return outcome(calm, f"{reason}, as a night scene with lamps")
        least_gain = 0 if noise_factor is None else _WORTH_RINGING + verdict.harmed
        if verdict.gain > least_gain and verdict.harmed <= min(most_harmed + verdict.gain / 5, _MOST_HARMED):
            manner = "" if noise_factor is None else ", gently because it rang"
            return outcome(calm_ripples(small, restored, blur.kernel), reason + manner)
    return outcome(None, "the restoration rang, and gained too little when done gently")


@image_operator
def restore_camera(
    image: Tensor,
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    kernel_estimator: Stage = estimate_kernel,
    deconvolver: Stage = deconvolve,
    gamma: float | None = None,
    cautious: bool = True,
    callback: Callback | None = None,
) -> Restoration:
    """Undo one blur over each whole photo of (B, C, H, W), or inside ``mask``, leaving the rest as it is.

    A large photo's kernel is estimated and undone at a scale where it spans at most about 90 pixels. The blur
    is undone on the values to the power ``gamma``; by default that is 2.2 if the edges show that
    light was mixed before the camera's gamma, else 1.
    If ``cautious``, a photo that is sharp, or that the kernel does not improve, comes back unchanged, and
    its region says why; one that rings is restored more gently. A given ``kernel`` is always applied.

    Every photo takes its own decisions, on the host. Gradients pass through the stages, not the decisions.
    """
    if gamma is not None and not gamma > 0:
        raise ValueError(f"gamma must be positive, or None to choose it, got {gamma}")
    if callback is not None:
        kernel_estimator, deconvolver = (
            partial(stage, callback=callback) for stage in (kernel_estimator, deconvolver)
        )
    photos = each_photo(image, mask, kernel)
    return Restoration.joined(
        [_restore_one(*photo, kernel_estimator, deconvolver, gamma, cautious) for photo in photos]
    )
