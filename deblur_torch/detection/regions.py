"""The separate parts of a mask, and the way from a blur map to the regions that moved."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import torch
from kornia.contrib import connected_components_union_find
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection.learned import working_scale
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.ops.pyramid import rescale, resize

_CLEAR_STREAK = 4.0


def split_regions(mask: Tensor, min_area: int = 1, most: int | None = None) -> list[Tensor]:
    """The 8-connected regions of one mask.

    Their number depends on the values, so this waits for the device. No gradients.

    Args:
        mask: (1, 1, H, W), cut at 0.5.
        min_area: regions of fewer pixels are dropped.
        most: the most regions to keep. None keeps all.

    Returns:
        (1, 1, H, W) booleans for each region, the largest first.

    Examples:
        >>> import torch
        >>> from deblur_torch.detection import split_regions
        >>> [int(region.sum()) for region in split_regions(torch.tensor([[[[1, 0, 1, 1]]]]))]
        [2, 1]
    """
    if mask.ndim != 4 or mask.shape[:2] != (1, 1):
        raise ValueError(f"mask must have shape (1, 1, H, W), got {tuple(mask.shape)}")
    labels = connected_components_union_find(mask > 0.5)
    areas = torch.bincount(labels.flatten())
    areas[0] = 0
    large = (areas >= max(min_area, 1)).nonzero().flatten()
    ranked = large[areas[large].argsort(descending=True, stable=True)]
    return [labels == label for label in ranked[:most]]


@dataclass(frozen=True)
class RegionLimits:
    """The thresholds that turn a blur map into moving regions. All were set on composites and by eye."""

    smallest_share: float = 0.003
    """The least area of a region, as a share of the frame."""
    least_probability: float = 0.65
    """The least mean blur probability of a region."""
    most_regions: int = 6
    """The most connected parts of the map that are kept, the largest first."""
    least_part: float = 0.2
    """A region is split in two by motion only if each part has this share of its area."""
    distinct_headings: float = 1.1
    """Two parts move differently if their unit vectors of twice the angle lie this far apart."""
    distinct_lengths: float = 2.0
    """Two parts also move differently if their streak lengths differ by this factor."""
    stray_dot: float = 0.002
    """Parts of a user's mask with under this share of it are dropped."""
    maybe_moving: float = 0.2
    """The blur probability under which pixels may be trimmed from a part of a user's mask."""
    least_agreement: float = 0.3
    """Such a part is trimmed only if this share of it remains."""
    likely_moving: float = 0.75
    """Such a part is trimmed only if what remains has this mean blur probability."""


class MovingRegion(NamedTuple):
    """A part of one photo that seems to have moved as a whole."""

    mask: Tensor
    """(1, 1, H, W) booleans."""
    length: float
    """Its streak in pixels, roughly."""
    doubt: float = math.inf
    """The field's median uncertainty there, as a share of the streak."""


def _motions(field: BlurField, shape: Sequence[int]) -> Tensor:
    """Heading and log length on a smaller grid. Still places take those of the nearest moving ones."""
    step = max(field.streak.shape[-1] // shape[-1], 1)
    field = field.map(lambda part: part[..., ::step, ::step])
    codes = torch.cat([field.heading, field.length.clamp_min(_CLEAR_STREAK).log()], 1)
    return resize(fill_smoothly(codes, (field.length > _CLEAR_STREAK).to(codes)), shape)


def _by_motion(region: Tensor, motions: Tensor, limits: RegionLimits) -> list[Tensor]:
    """The region, or its two halves if two-means finds that they move differently."""
    inside = motions[0][:, region[0, 0]].T
    centred = inside - inside.mean(0)
    axis = torch.linalg.eigh((centred.T @ centred).cpu()).eigenvectors[:, -1].to(inside)
    second = centred @ axis > 0
    for _ in range(5):
        if not limits.least_part < second.float().mean() < 1 - limits.least_part:
            return [region]
        centres = torch.stack([inside[~second].mean(0), inside[second].mean(0)])
        second = torch.cdist(inside, centres).argmin(1).bool()
    apart = centres[0] - centres[1]
    if apart[:2].norm() < limits.distinct_headings and apart[2].abs() < math.log(limits.distinct_lengths):
        return [region]
    half = region.masked_scatter(region, second)
    least = round(limits.least_part / 2 * len(inside))
    return [*split_regions(half, least), *split_regions(region & ~half, least)] or [region]


def _detected(small: Tensor, motions: Tensor, limits: RegionLimits) -> list[Tensor]:
    found = split_regions(small, max(round(limits.smallest_share * small.numel()), 64), limits.most_regions)
    sure = [region for region in found if small[region].mean() > limits.least_probability]
    return [part for region in sure for part in _by_motion(region, motions, limits)]


def _marked(mask: Tensor, probability: Tensor, limits: RegionLimits) -> Iterator[Tensor]:
    for region in split_regions(mask, round(limits.stray_dot * int((mask > 0.5).sum()))):
        moving = region & (probability > limits.maybe_moving)
        is_seen = moving.sum() > limits.least_agreement * region.sum()
        yield moving if is_seen and probability[moving].mean() > limits.likely_moving else region


def moving_regions(
    probability: Tensor, field: BlurField, mask: Tensor | None, limits: RegionLimits
) -> list[MovingRegion]:
    """One region for each motion in a (1, 1, H, W) blur map, or for each separate part of a user's ``mask``.

    Such a part may be rough, so it loses what the map shows to be still, if the rest has a high probability.
    """
    small = rescale(probability, working_scale(probability))
    if mask is None and small.max() <= limits.least_probability:
        return []
    motions = _motions(field, small.shape)
    if mask is None:
        masks = [
            resize(part.to(small), probability.shape) > 0.5 for part in _detected(small, motions, limits)
        ]
    else:
        masks = list(_marked(mask, probability, limits))

    lengths = resize(field.length, small.shape)
    doubts = torch.where(lengths > _CLEAR_STREAK, resize(field.uncertainty, small.shape) / lengths, math.inf)

    def described(region: Tensor) -> MovingRegion:
        weights = resize(region.to(small), small.shape)
        length = math.exp(float((weights * motions[:, 2:]).sum() / (weights.sum() + 1e-9)))
        return MovingRegion(region, length, float(doubts[weights >= weights.max() / 2].median()))

    return list(map(described, masks))
