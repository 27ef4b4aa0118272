"""Undoing a kernel that the user knows, with no judge: over the frame, or on the objects that moved."""

import math
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.missing import fill_by_restoring
from deblur_torch.estimation.gamma import gamma_for
from deblur_torch.estimation.support import frame, normalise, odd_within, rescale_kernel
from deblur_torch.model import Deblurrer, Hints, ObjectCandidates
from deblur_torch.model.candidates.base import faded_in
from deblur_torch.model.candidates.slots import moving_slots
from deblur_torch.model.deblurrer import at_size_of
from deblur_torch.ops import resize, to_encoded, to_linear
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.colour import GAMMA, regamma
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.result import Region, Restoration
from deblur_torch.pipelines.valid import restore_each

_GIVEN = "the kernel was given"
_MOST_OBJECTS = 6
_LONGEST_STREAK, _MOST_PIXELS, _MARGIN = 36, 1_500_000, 16
"""An object's crop is shrunk until its streak is this long, and it has this many pixels."""


def over_the_frame(
    image: Tensor,
    mask: Tensor | None,
    kernel: Tensor,
    *,
    valid: Tensor | None,
    gamma: float | None,
    deconvolver: Callable[..., Tensor],
    scale: float = 1,
    reason: str = _GIVEN,
) -> Restoration:
    """One photo with ``kernel`` undone, inside any mask. The kernel is that of a copy at ``scale``."""
    area = torch.ones_like(image[:, :1]) if mask is None else mask
    small, known = rescale(image, scale), None if valid is None else rescale(valid, scale) > 0.99
    gamma = gamma or gamma_for(small, rescale(area if valid is None else area * valid, scale), kernel)
    light = small if gamma == 1 else to_linear(small, gamma)
    light = light if known is None else fill_by_restoring(light, kernel, known, deconvolver, rounds=2)
    restored = deconvolver(light, kernel)
    restored = (restored if gamma == 1 else to_encoded(restored, gamma)).clamp(0, 1)
    support = area if mask is None else faded_in(mask)
    support = support if valid is None else support * valid
    if scale < 1:  # a shrunk copy's change is added to the photo, which keeps its grain
        restored = (image + F.interpolate(restored - small, image.shape[-2:], mode="bicubic")).clamp(0, 1)
        kernel = rescale_kernel(kernel, 1 / scale)
    region = Region(area > 0.5, kernel, True, reason)
    restored = torch.lerp(image, restored, support)
    return Restoration(restored, region.mask.to(image), area, [region], ["camera"], confidence=support)


def _unmixed(
    objects: ObjectCandidates, image: Tensor, mask: Tensor, kernel: Tensor, hints: Hints
) -> tuple[Tensor, Tensor]:
    """The change that unmixing one region makes to one photo, and its support."""
    length, gamma = float(equivalent_streak(kernel.detach())[0]), hints.gamma or GAMMA
    rows, columns = bounding_box(mask > 0, _MARGIN + round(0.6 * length))
    crop, mask = image[..., rows, columns], mask[..., rows, columns]
    scale = min(1, _LONGEST_STREAK / max(length, 1), math.sqrt(_MOST_PIXELS / mask.numel()))
    small, kernel = rescale(crop, scale), rescale_kernel(kernel, scale)
    kernel = normalise(frame(kernel, min(max(kernel.shape[-2:]), odd_within(min(small.shape[-2:])))))
    restored, support = objects.restore(
        regamma(small, gamma, GAMMA), rescale(mask, scale), kernel, image.new_ones(1), hints.callback
    )
    margins = (columns.start, image.shape[3] - columns.stop, rows.start, image.shape[2] - rows.stop)
    change = F.interpolate(regamma(restored, GAMMA, gamma) - small, crop.shape[-2:], mode="bicubic")
    return F.pad(change, margins), F.pad(resize(support, crop.shape), margins)


def _on_objects(
    model: Deblurrer, image: Tensor, kernel: Tensor, valid: Tensor, hints: Hints
) -> Restoration | None:
    """None if the photo shows no object that moved in a still scene."""
    objects = next((part for part in model.candidates.values() if isinstance(part, ObjectCandidates)), None)
    if objects is None:
        return None
    scale = model.working_scale(image)
    analysis = model.analyse(image.detach(), valid, hints._replace(leave_panning=False), scale)
    if analysis.priors.objects <= analysis.priors.frame:
        return None
    least = objects.least_share if hints.mask is None else 0
    masks = [slot.mask for slot in moving_slots(analysis, _MOST_OBJECTS) if slot.mask.mean() > least]
    if not masks and not hints.priors:
        return None
    total, count, regions = torch.zeros_like(image), torch.zeros_like(valid), []
    for mask in masks:
        change, support = _unmixed(objects, image, at_size_of(image, mask, scale), kernel, hints)
        total, count = total + change * support, count + support
        regions.append(Region(support > 0, kernel, True, _GIVEN))
    restored = torch.where(count > 0, (image + total / count.clamp_min(1)).clamp(0, 1), image)
    blur_map = at_size_of(image, analysis.motion_probability(), scale)
    return Restoration(
        restored,
        (count > 0).to(image),
        blur_map,
        regions,
        ["object" if regions else "sharp"],
        None,
        count.clamp(max=1),
    )


def restore_known(
    model: Deblurrer,
    image: Tensor,
    mask: Tensor | None,
    kernel: Tensor,
    valid: Tensor | None,
    hints_for: Callable[[Tensor | None], Hints],
    deconvolver: Callable[..., Tensor],
) -> Restoration:
    """Apply the kernel to the objects if the hints or the analyser say that they moved, else to the frame."""

    def restore(
        photo: Tensor, marked: Tensor | None, given: Tensor | None, inside: Tensor | None
    ) -> Restoration:
        assert given is not None
        hints = hints_for(marked)
        if dict(hints.priors).get("objects", 1):
            everywhere = torch.ones_like(photo[:, :1])
            if result := _on_objects(model, photo, given, everywhere if inside is None else inside, hints):
                return result
        undo = deconvolver if hints.callback is None else partial(deconvolver, callback=hints.callback)
        return over_the_frame(photo, marked, given, valid=inside, gamma=hints.gamma, deconvolver=undo)

    return restore_each(restore, image, mask, kernel, valid)
