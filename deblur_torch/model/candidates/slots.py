"""A fixed number of moving regions from a blur map."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.model.analysis import Analysis
from deblur_torch.ops import resize
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.ops.pyramid import scaled_shape

_CELLS = 4000
"""Regions grow on a grid of about this many cells, by one cell in each step."""
_CLEAR_STREAK = 4.0
_DISTINCT = 1.2
"""Two motions differ if their unit vectors of twice the angle, and their log lengths, lie this far apart."""
_MAYBE_MOVING, _LIKELY_MOVING, _LEAST_AGREEMENT = 0.2, 0.75, 0.3
"""A part of a given mask loses its pixels under the first probability, if the rest has the second on average
and holds this share of it."""


class Slot(NamedTuple):
    """One region of each photo. It may be empty."""

    mask: Tensor
    """(B, 1, H, W) zeros and ones."""
    length: Tensor
    """(B,): its streak in pixels, roughly."""


def _mean(planes: Tensor, weights: Tensor) -> Tensor:
    return (planes * weights).sum((2, 3), keepdim=True) / (weights.sum((2, 3), keepdim=True) + 1e-9)


def _smooth(planes: Tensor, size: int) -> Tensor:
    return F.avg_pool2d(F.pad(planes, [size // 2] * 4), size, 1)


def _grown(seed: Tensor, within: Tensor) -> Tensor:
    for _ in range(max(seed.shape[-2:])):
        seed = F.max_pool2d(seed, 3, 1, 1) * within
    return seed


def _largest(marked: Tensor, motions: Tensor) -> Tensor:
    """The connected cells round the middle of the largest marked area, as far as they moved alike."""
    depth = marked * _smooth(_smooth(marked, 9), 9)
    index = torch.arange(depth.shape[-2:].numel(), device=depth.device)
    seed = (index == depth.flatten(1).argmax(1, keepdim=True)).view_as(depth).to(depth)
    region, weights = _grown(seed, marked), F.max_pool2d(seed, 7, 1, 3) * marked
    for _ in range(2):
        apart = (motions - _mean(motions, weights)).square().sum(1, keepdim=True)
        weights = region * (-2 * apart).exp()
    is_other = region * (_smooth(region * (apart > _DISTINCT**2), 5) > 0.6 * _smooth(region, 5))
    is_split = is_other.sum((2, 3), keepdim=True) > 0.25 * region.sum((2, 3), keepdim=True)
    return region - is_other * is_split


def moving_slots(analysis: Analysis, count: int) -> list[Slot]:
    """The ``count`` largest regions of the blur map or of a given mask, one motion each. No gradients."""
    shape, given = analysis.image.shape, analysis.hints.mask
    probability = resize(analysis.maps.detach().narrow(1, 0, 1), shape).sigmoid()
    fine = ((probability if given is None else given) > 0.5) * analysis.valid
    scale = min(1, math.sqrt(_CELLS / shape[-2:].numel()))
    grid = scaled_shape(shape, scale)
    field = analysis.field.map(lambda part: part.detach()[..., ::4, ::4])
    codes = torch.cat([field.heading, field.length.clamp_min(_CLEAR_STREAK).log()], 1)
    motions = resize(fill_smoothly(codes, (field.length > _CLEAR_STREAK).to(codes)), grid)
    marked, slots = (resize(fine, grid) > 0.3).to(fine), []
    for _ in range(count):
        region = _largest(marked, motions)
        marked = marked - region
        mask = fine * F.interpolate(F.max_pool2d(region, 3, 1, 1) * (1 - marked), shape[-2:])
        if given is not None:
            moving = mask * (probability > _MAYBE_MOVING)
            is_seen = (_mean(moving, mask) > _LEAST_AGREEMENT) & (_mean(probability, moving) > _LIKELY_MOVING)
            mask = torch.where(is_seen, moving, mask)
        slots.append(Slot(mask, _mean(motions.narrow(1, 2, 1), region).exp().flatten()))
    return slots
