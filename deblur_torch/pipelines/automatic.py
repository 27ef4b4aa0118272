"""The default pipeline: see what kind of photo this is, and restore what can be restored."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Literal, get_args

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.detection.learned import MotionField, find_motion_blur, find_motion_field, working_scale
from deblur_torch.metrics import blur_score
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera import restore_camera
from deblur_torch.pipelines.camera_preview import Preview
from deblur_torch.pipelines.object_layers import ObjectStages
from deblur_torch.pipelines.objects import restore_object
from deblur_torch.pipelines.photos import each_photo
from deblur_torch.pipelines.result import Region, Restoration, Scene
from deblur_torch.pipelines.stages import is_stage
from deblur_torch.pipelines.survey import (
    LIKELY_BLURRED,
    SURE_OBJECT,
    Suspect,
    detected_regions,
    fills_frame,
    is_clear_cut,
    marked_regions,
)

Mode = Literal["auto", "object", "camera"]

_WHOLE_FRAME = 0.98
_NOTHING_SHARP, _SOFT, _PLAINLY_BLURRED = 0.9, 1.4, 1.8
_SOME_MOTION = 0.03
_CLEAR_HARM = -0.05


def check_mode(mode: str) -> None:
    if mode not in get_args(Mode):
        raise ValueError(f"unknown mode {mode!r}; choose {', '.join(get_args(Mode))}")


def _look(image: Tensor, detector: Callable[[Tensor], Tensor]) -> tuple[Tensor, MotionField]:
    """The map and the rough motion. The learned detector gives both in one run; any other, the map alone."""
    if not is_stage(detector, find_motion_blur):
        return detector(image), find_motion_field(image)
    field = find_motion_field(image, **getattr(detector, "keywords", {}))
    return field.probability(image.shape), field


def _summary(restored: Tensor, probability: Tensor, regions: list[Region], scene: Scene) -> Restoration:
    covered = torch.zeros_like(probability, dtype=torch.bool)
    for region in regions:
        covered |= region.mask
    return Restoration(restored, covered.to(restored), probability, regions, [scene if regions else "sharp"])


def _panning(image: Tensor, probability: Tensor, field: MotionField) -> Restoration:
    streaks, _, length, angle, _ = Suspect.of(probability > 0.5, 1, field)
    reason = "the subject is sharp, so the streaks are taken as intended"
    region = Region(streaks, motion_kernel(length, angle).to(image), False, reason, length, angle)
    return _summary(image.clone(), probability, [region], "panning")


def _may_be_shaken(image: Tensor, probability: Tensor) -> bool:
    """Whether nothing is sharp. A soft photo must also show motion, since a pattern can pass for a shake."""
    score = blur_score(image.detach())
    return bool(score > _PLAINLY_BLURRED or (score > _NOTHING_SHARP and probability.mean() > _SOME_MOTION))


def _stands_out(image: Tensor, probability: Tensor, found: list[Suspect]) -> bool:
    """Whether an object is plainly blurred, and the rest is still on the map or sharp in a shrunk copy.

    The surer the detector is of the object, the softer the rest may be.
    """
    certainty = max((suspect.certainty for suspect in found), default=0)
    if certainty < LIKELY_BLURRED:
        return False
    is_sure = certainty > SURE_OBJECT
    if is_sure and is_clear_cut(probability):
        return True
    small, moving = (rescale(plane, working_scale(image)) for plane in (image.detach(), probability))
    rest = blur_score(fill_smoothly(small, (1 - 2 * moving).clamp(0, 1)))
    return bool(rest < (_SOFT if is_sure else _NOTHING_SHARP))


def _rings_outside(image: Tensor, probability: Tensor, kernel: Tensor) -> bool:
    """Whether the part of the photo that looks still would suffer from undoing the kernel."""
    return Preview(image, (probability < 0.5).to(image), kernel).verdict(gamma=1).gain < _CLEAR_HARM


def _restore_photo(
    image: Tensor,
    mask: Tensor | None,
    kernel: Tensor | None,
    mode: Mode,
    detector: Callable[[Tensor], Tensor],
    stages: ObjectStages,
    camera: Callable[..., Restoration],
    callback: Callback | None,
) -> Restoration:
    probability, field = _look(image.detach(), detector)

    def whole_frame() -> Restoration:
        return replace(camera(image, mask, kernel, callback=callback), blur_map=probability)

    if mode == "camera" or (mode == "auto" and mask is not None and mask.mean() > _WHOLE_FRAME):
        return whole_frame()
    found = detected_regions(probability, field) if mask is None else marked_regions(mask, probability, field)
    if mode == "auto" and mask is None:
        everywhere = fills_frame(probability)
        if kernel is not None:
            if everywhere or not found or not _rings_outside(image, probability, kernel):
                return whole_frame()
        elif (everywhere or not _stands_out(image, probability, found)) and _may_be_shaken(
            image, probability
        ):
            shaken = whole_frame()
            if everywhere or not found or shaken.regions[0].restored:
                return shaken
            del shaken
        elif everywhere:
            return _panning(image, probability, field)

    canvas = image.clone()
    regions = [restore_object(canvas, suspect, kernel, stages, callback) for suspect in found]
    return _summary(canvas, probability, regions, "object")


@image_operator
def restore_automatic(
    image: Tensor,
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    mode: Mode = "auto",
    detector: Callable[[Tensor], Tensor] = find_motion_blur,
    stages: ObjectStages | None = None,
    camera: Callable[..., Restoration] = restore_camera,
    gamma: float | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """``restore`` with every stage open to replacement.

    ``detector`` maps the blur, ``stages`` restore an object, and ``camera`` restores a whole frame. Photos
    differ in their regions, so they are taken one at a time. Gradients reach the image and a given kernel
    through the solvers, and stop at the regions, the measured motion and the verdicts.
    """
    check_mode(mode)
    camera = camera if gamma is None else partial(camera, gamma=gamma)
    results = [
        _restore_photo(*given, mode, detector, stages or ObjectStages(), camera, callback)
        for given in each_photo(image, mask, kernel)
    ]
    return Restoration.joined(results)
