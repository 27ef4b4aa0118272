"""Proposing restorations of rigid objects: measure each one's motion, and unmix it from the background."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.detection.regions import MovingRegion
from deblur_torch.estimation.support import rescale_kernel
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.pooling import widened
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.objects.crop import ObjectCrop
from deblur_torch.pipelines.objects.fit import ObjectFit
from deblur_torch.pipelines.objects.layers import ObjectStages

_LARGEST_REPORTED_FRAME = 2_000_000


def _in_frame(callback: Callback | None, image: Tensor, crop: ObjectCrop) -> Callback | None:
    """Report the estimate within the whole photo, to be compared with a truth, unless that is costly."""
    if callback is None or image.shape[-2:].numel() > _LARGEST_REPORTED_FRAME:
        return callback

    def report(iteration: Iteration) -> None:
        if iteration.stage == "layers" and iteration.image is not None:
            iteration = replace(iteration, image=crop.with_change(image, iteration.image - crop.take(image)))
        callback(iteration)

    return report


def _candidates(
    image: Tensor, region: MovingRegion, given: Tensor | None, stages: ObjectStages, callback: Callback | None
) -> Iterator[Candidate]:
    limits = stages.limits
    streak = region.length if given is None else float(equivalent_streak(given.detach())[0])
    crop = ObjectCrop.around(region.mask, streak, limits)
    fit = ObjectFit(
        crop.take(image), crop.take(region.mask).to(image), stages, _in_frame(callback, image, crop)
    )

    def unmixed(kernel: Tensor, reported: Tensor, reason: str, certainty: float) -> Candidate:
        layers = fit.unmix(kernel, doubt=1 - certainty)
        support = ((layers.coverage - limits.least_coverage) / limits.least_coverage).clamp(0, 1)
        support = support.detach() * widened(fit.mask, 4 + kernel.shape[-1] // 2)
        change, window = layers.image - fit.image, (crop.rows, crop.columns)
        return Candidate("object", change, support, reason, reported, certainty=certainty, window=window)

    if given is not None:
        yield unmixed(rescale_kernel(given, crop.scale), given, "the kernel was given", 1)
        return
    motion = fit.measure(region.length * crop.scale if region.doubt < limits.sure_field else None)
    length, angle, certainty = float(motion.length), float(motion.angle), float(motion.confidence)
    kernel, reported = (motion_kernel(motion.length / scale, motion.angle) for scale in (1, crop.scale))
    if length < limits.shortest_streak:
        nothing, window = torch.zeros_like(fit.image), (crop.rows, crop.columns)
        straight = Candidate("object", nothing, fit.mask, "too short to undo", reported, window=window)
    else:
        straight = unmixed(kernel, reported, "unmixed as straight motion", certainty)
    yield replace(straight, streak=(length / crop.scale, angle))
    if certainty < limits.surely_straight and (free := fit.free_form(length)) is not None:
        yield unmixed(
            free, rescale_kernel(free, 1 / crop.scale), "unmixed as a curved or uneven path", certainty
        )


def object_candidates(
    image: Tensor,
    regions: Sequence[MovingRegion],
    kernel: Tensor | None,
    stages: ObjectStages,
    callback: Callback | None,
) -> list[Candidate]:
    """Each region of one photo restored by ``kernel``, or else by a straight streak and any rival path."""
    return [
        replace(candidate, source=source)
        for source, region in enumerate(regions)
        for candidate in _candidates(image, region, kernel, stages, callback)
    ]
