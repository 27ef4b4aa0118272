"""Restoration of a photo that one blur covers: camera shake, or a kernel that the user knows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve, deconvolve_saturated
from deblur_torch.degradation.fields import BlurField, as_field
from deblur_torch.detection import estimate_blur_field
from deblur_torch.estimation import estimate_defocus, estimate_kernel, estimate_motion
from deblur_torch.estimation.light_streaks import kernel_from_light_streaks
from deblur_torch.estimation.pages import refine_on_print
from deblur_torch.estimation.support import delta
from deblur_torch.ops import Callback
from deblur_torch.ops.checks import image_operator
from deblur_torch.pipelines.camera.candidates import frame_candidates, plain_candidate
from deblur_torch.pipelines.camera.hypotheses import estimated_blur, given_blur, likely_blurs
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.stages import CameraStages, Stage
from deblur_torch.pipelines.judge.fusion import NOT_BETTER, Fusion, Judge, apply_all, fuse, judge_candidates
from deblur_torch.pipelines.judge.tiles import weigh_candidates
from deblur_torch.pipelines.result import Region, Restoration, Scene
from deblur_torch.pipelines.valid import restore_each


def _result(
    mask: Tensor | None, fusion: Fusion, kernel: Tensor, reason: str, scene: Scene = "camera"
) -> Restoration:
    area = torch.ones_like(fusion.confidence) if mask is None else mask
    is_restored = any(fusion.usage)
    region = Region(area > 0.5, kernel, is_restored, reason)
    image, scene = fusion.image.clamp(0, 1), scene if is_restored else "sharp"
    return Restoration(
        image, region.mask.to(image), area * is_restored, [region], [scene], confidence=fusion.confidence
    )


@dataclass(frozen=True)
class _Pipeline:
    stages: CameraStages
    gamma: float | None
    cautious: bool
    field_estimator: Callable[[Tensor], BlurField]
    judge: Judge | None

    def restore(
        self, image: Tensor, mask: Tensor | None, kernel: Tensor | None, valid: Tensor | None
    ) -> Restoration:
        area = valid if mask is None else mask if valid is None else mask * valid
        if kernel is not None or not self.cautious:
            if kernel is None:
                blur = estimated_blur(image, area, self.gamma, replace(self.stages, refiner=None))
            else:
                blur = given_blur(image, area, kernel, self.gamma)
            reason = "the kernel was estimated" if kernel is None else "the kernel was given"
            candidate = plain_candidate(image, mask, valid, blur, self.stages.deconvolver, reason)
            change, support = candidate.in_frame(image.shape)
            return _result(mask, Fusion(image + change, support.detach(), [1.0]), blur.at_full_size(), reason)

        field = as_field(self.field_estimator(image.detach()), image)
        blurs = likely_blurs(image, area, self.gamma, self.stages, field)
        candidates = [
            one for blur in blurs for one in frame_candidates(image, mask, valid, blur, self.stages)
        ]
        if not candidates or self.judge is None:
            left = _result(mask, apply_all(image, []), delta(1, image), "no shake was found")
            return replace(left, candidates=tuple(candidates))
        weights = weigh_candidates(self.judge, self.field_estimator, image.detach(), field, candidates)
        fusion = fuse(image, candidates, weights)
        usage, best = max(zip(fusion.usage, candidates, strict=True), key=lambda pair: pair[0])
        assert best.kernel is not None
        scene: Scene = "defocus" if best.kind == "defocus" else "camera"
        return _result(mask, fusion, best.kernel, best.reason if usage else NOT_BETTER, scene)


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
    valid: Tensor | None = None,
    refiner: Stage | None = estimate_kernel,
    motion: Stage | None = estimate_motion,
    defocus: Stage | None = estimate_defocus,
    light_streaks: Stage | None = kernel_from_light_streaks,
    print_refiner: Stage | None = refine_on_print,
    saturated_deconvolver: Stage | None = deconvolve_saturated,
    field_estimator: Callable[[Tensor], BlurField] = estimate_blur_field,
    judge: Judge | None = judge_candidates,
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
        cautious: if true, the judge fuses several restorations with the input, so a sharp photo, or a part
            that no kernel improves, comes back unchanged. If false, only ``kernel_estimator`` and
            ``deconvolver`` run, and their result is returned.
        valid: (B, 1, H, W) or (H, W): the pixels that show the scene. None takes ``find_valid_pixels``.
        refiner: takes the kernel as ``start``, and fits it to linear light and to each tile of the frame.
            None estimates the first anew, and leaves the tiles out.
        motion: measures a straight streak, which replaces the kernel if it fits better. None leaves this out.
        defocus: measures a disk's radius, if the photo looks out of focus. None leaves this out.
        light_streaks: reads a kernel from the lights of a night scene. None leaves this out.
        print_refiner: refines a page's kernel, and rates the fit to choose the gamma. None leaves this out.
        saturated_deconvolver: gives a night scene one more candidate. None leaves this out.
        field_estimator: gives the judge an independent estimate of the blur, and a straight blur's size.
        judge: gives each candidate's weight at each place. None leaves a single photo as it is, and returns
            its ``candidates``, for a caller that has others to weigh against them.
        limits: of scale, gamma and the candidates.
        callback: is called with an ``Iteration`` after each step of the estimator and the deconvolver.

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
        kernel_estimator,
        deconvolver,
        refiner,
        motion,
        defocus,
        light_streaks,
        print_refiner,
        saturated_deconvolver,
        limits or CameraLimits(),
    )
    pipeline = _Pipeline(stages, gamma, cautious, field_estimator, judge)
    return restore_each(pipeline.restore, image, mask, kernel, valid)
