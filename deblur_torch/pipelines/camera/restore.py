"""Restoration of a photo that one blur covers: camera shake, or a kernel that the user knows."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor

from deblur_torch.aliases import with_old_keywords
from deblur_torch.deconvolution import deconvolve, deconvolve_saturated
from deblur_torch.degradation.fields import BlurField, as_field
from deblur_torch.detection import estimate_blur_field
from deblur_torch.estimation import estimate_kernel, estimate_motion
from deblur_torch.ops import Callback
from deblur_torch.ops.checks import image_operator
from deblur_torch.pipelines.assembly import NOT_BETTER
from deblur_torch.pipelines.camera.blur import Stage
from deblur_torch.pipelines.camera.candidates import (
    CameraStages,
    estimated_blur,
    frame_candidates,
    given_blur,
    plain_candidate,
)
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.judge.fusion import Fusion, Judge, apply_all, fuse, judge_candidates
from deblur_torch.pipelines.photos import each_photo
from deblur_torch.pipelines.result import Region, Restoration


def _result(mask: Tensor | None, fusion: Fusion, kernel: Tensor, reason: str | None) -> Restoration:
    area = torch.ones_like(fusion.confidence) if mask is None else mask
    is_restored = bool(fusion.confidence.any())
    region = Region(area > 0.5, kernel, is_restored, reason or NOT_BETTER)
    image, scene = fusion.image.clamp(0, 1), "camera" if is_restored else "sharp"
    return Restoration(
        image, region.mask.to(image), area * is_restored, [region], [scene], confidence=fusion.confidence
    )


def _applied(
    image: Tensor, mask: Tensor | None, kernel: Tensor | None, gamma: float | None, stages: CameraStages
) -> Restoration:
    if kernel is None:
        blur = estimated_blur(image, mask, gamma, replace(stages, refiner=None, motion=None))
    else:
        blur = given_blur(image, mask, kernel, gamma)
    reason = "the kernel was estimated" if kernel is None else "the kernel was given"
    candidate = plain_candidate(image, mask, blur, stages.deconvolver, reason)
    return _result(mask, apply_all(image, [candidate]), blur.at_full_size(), reason)


def _judged(
    image: Tensor,
    mask: Tensor | None,
    gamma: float | None,
    stages: CameraStages,
    field_estimator: Callable[[Tensor], BlurField],
    judge: Judge,
) -> Restoration:
    blur = estimated_blur(image, mask, gamma, stages)
    if blur.is_delta(stages.limits):
        return _result(mask, apply_all(image, []), blur.at_full_size(), "no shake was found")
    candidates = frame_candidates(image, mask, blur, stages)
    field = as_field(field_estimator(image.detach()), image)
    fusion = fuse(image, candidates, judge(image.detach(), field, candidates))
    usage, reason = max(zip(fusion.usage, (candidate.reason for candidate in candidates), strict=True))
    return _result(mask, fusion, blur.at_full_size(), reason if usage else None)


@with_old_keywords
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
    refiner: Stage | None = estimate_kernel,
    motion: Stage | None = estimate_motion,
    saturated_deconvolver: Stage | None = deconvolve_saturated,
    field_estimator: Callable[[Tensor], BlurField] = estimate_blur_field,
    judge: Judge = judge_candidates,
    limits: CameraLimits | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """Undo one blur over each whole photo, or inside ``mask``, leaving the rest as it is.

    A large photo's kernel is estimated and undone at a scale where it spans at most about 90 pixels. Every
    photo takes its own decisions, on the host. Gradients pass through the stages, not the decisions.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (B, 1, H, W) or (H, W): the part to measure and restore.
        kernel: (B, 1, h, w) or (h, w). If given, it is always applied.
        kernel_estimator: finds the kernel.
        deconvolver: undoes it.
        gamma: the blur is undone on the values to this power. None takes 2.2 if the edges show that light
            was mixed before the camera's gamma, else 1.
        cautious: if true, the judge fuses a full and a gentle restoration with the input, so a sharp photo,
            or a part that the kernel does not improve, comes back unchanged. If false, only
            ``kernel_estimator`` and ``deconvolver`` run, and their result is returned.
        refiner: takes the kernel as ``start`` and fits it to linear light. None estimates it anew.
        motion: measures a straight streak, which replaces the kernel if it fits better. None leaves this out.
        saturated_deconvolver: gives a night scene one more candidate. None leaves this out.
        field_estimator: gives the judge a second opinion on the blur.
        judge: gives each candidate's weight at each place.
        limits: of scale, gamma and the candidates.
        callback: hears of the estimator's and the deconvolver's steps.

    Returns:
        The restored photos, with one region each.
    """
    if gamma is not None and not gamma > 0:
        raise ValueError(f"gamma must be positive, or None to choose it, got {gamma}")
    if callback is not None:
        kernel_estimator, deconvolver = (
            partial(stage, callback=callback) for stage in (kernel_estimator, deconvolver)
        )
    stages = CameraStages(
        kernel_estimator, deconvolver, refiner, motion, saturated_deconvolver, limits or CameraLimits()
    )
    results = [
        _judged(photo, area, gamma, stages, field_estimator, judge)
        if cautious and known is None
        else _applied(photo, area, known, gamma, stages)
        for photo, area, known in each_photo(image, mask, kernel)
    ]
    return Restoration.joined(results)
