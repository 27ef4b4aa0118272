"""Restoring one moving object: measure its motion, unmix it, and keep the result only if it is better."""

from dataclasses import replace

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.pipelines.object_crop import ObjectCrop, rescale_kernel
from deblur_torch.pipelines.object_echoes import free_of_echoes
from deblur_torch.pipelines.object_fit import Attempt, ObjectFit
from deblur_torch.pipelines.object_layers import ObjectStages
from deblur_torch.pipelines.object_verdict import (
    SURELY_STRAIGHT,
    deserves_a_try,
    objection_to_motion,
    objection_to_result,
    speaks_for_itself,
)
from deblur_torch.pipelines.result import Region
from deblur_torch.pipelines.survey import Suspect

_FADE = (0.03, 0.06)
_LARGEST_REPORTED_FRAME = 2_000_000


def _near(mask: Tensor, reach: int) -> Tensor:
    size = 2 * reach + 1
    return F.max_pool2d(F.max_pool2d(mask, (1, size), 1, (0, reach)), (size, 1), 1, (reach, 0))


def _apply(
    canvas: Tensor, crop: ObjectCrop, fit: ObjectFit, attempt: Attempt, confidence: float | None = None
) -> Tensor:
    """Change the canvas where the object passed, and return those pixels.

    Given the ``confidence`` of a measured motion, the parts that ring under it are left as they were.
    """
    share = ((attempt.layers.coverage - _FADE[0]) / (_FADE[1] - _FADE[0])).clamp(0, 1)
    share = share * _near(fit.mask, 4 + attempt.kernel.shape[-1] // 2)
    change = attempt.layers.image - fit.image
    if confidence is not None:
        change = change * free_of_echoes(attempt.layers.image, attempt.kernel, confidence)
    return crop.paste(canvas, change, share)


def _in_frame(callback: Callback | None, canvas: Tensor, crop: ObjectCrop) -> Callback | None:
    """Report the estimate within the whole photo, to be compared with a truth, unless that is costly."""
    if callback is None or canvas.shape[-2:].numel() > _LARGEST_REPORTED_FRAME:
        return callback

    def report(iteration: Iteration) -> None:
        if iteration.stage == "layers" and iteration.image is not None:
            frame, change = canvas.clone(), iteration.image - crop.take(canvas)
            crop.paste(frame, change, torch.ones_like(change[:, :1]))
            iteration = replace(iteration, image=frame)
        callback(iteration)

    return report


def restore_object(
    canvas: Tensor, suspect: Suspect, kernel: Tensor | None, stages: ObjectStages, callback: Callback | None
) -> Region:
    """Restore one region of the (1, C, H, W) ``canvas`` in place, unless there is an objection."""
    streak = suspect.length if kernel is None else float(equivalent_streak(kernel.detach())[0])
    crop = ObjectCrop.around(suspect.mask, streak)
    fit = ObjectFit(
        crop.take(canvas), crop.take(suspect.mask).to(canvas), stages, _in_frame(callback, canvas, crop)
    )
    if kernel is not None:
        attempt = fit.calmed(fit.unmix(rescale_kernel(kernel, crop.scale)))
        return Region(_apply(canvas, crop, fit, attempt), kernel, True, "the kernel was given")

    motion = fit.measure()
    confidence = float(motion.confidence)
    length: float | None = float(motion.length) / crop.scale
    angle: float | None = float(motion.angle)
    kernel = motion_kernel(motion.length / crop.scale, motion.angle)
    doubt = objection_to_motion(fit.image.detach(), fit.mask, motion, suspect)
    if doubt and not deserves_a_try(motion, suspect):
        return Region(suspect.mask, kernel, False, doubt, length, angle)

    attempt, reason = fit.unmix(motion_kernel(motion.length, motion.angle), 1 - confidence), "straight motion"
    if confidence < SURELY_STRAIGHT and (rival := fit.free_form(attempt)):
        attempt, reason = rival, "a curved or uneven path"
        kernel, length, angle = rescale_kernel(rival.kernel, 1 / crop.scale), None, None
    if doubt and not speaks_for_itself(attempt.verdict):
        return Region(suspect.mask, kernel, False, doubt, length, angle)
    attempt = fit.calmed(attempt, confidence)
    if objection := objection_to_result(attempt.verdict, confidence):
        return Region(suspect.mask, kernel, False, objection, length, angle)
    changed = _apply(canvas, crop, fit, attempt, confidence)
    return Region(changed, kernel, True, f"unmixed as {reason}", length, angle)
