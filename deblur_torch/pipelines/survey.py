"""From the detector's (1, 1, H, W) map of one photo to the regions that moved."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.detection.learned import MotionField, working_scale
from deblur_torch.detection.regions import split_regions
from deblur_torch.ops.pyramid import rescale, resize

LIKELY_BLURRED = 0.75
"""The certainty from which a region counts as evidence of motion in its own right."""
SURE_OBJECT = 0.85
"""The certainty from which that evidence outweighs a soft scene or an unclear spectrum."""

_SMALLEST_SHARE = 0.003
_LEAST_CERTAINTY = 0.65
_MOST_REGIONS = 6
_BLURRED_FRAME = 0.4
_BLURRED_BORDER = 0.45
_SURELY_STILL, _STILL_SHARE = 0.1, 0.78
_STRAY_DOT = 0.002
_MAYBE_MOVING = 0.2
_AGREEMENT = 0.3
_UNSUPPORTED = 0.9
_LEAST_PART = 0.2
_DISTINCT_HEADINGS = 1.1
_DISTINCT_LENGTHS = 2.0


class Suspect(NamedTuple):
    """A region that seems to have moved, and the detector's rough idea of how."""

    mask: Tensor
    """(1, 1, H, W) booleans."""
    certainty: float
    """The mean probability of motion blur. A user's word gives 1, or a little less if the map denies it."""
    length: float
    angle: float
    coherence: float
    """From 0 to 1, how well the region's streaks agree in direction."""

    @classmethod
    def of(cls, mask: Tensor, certainty: float, field: MotionField) -> "Suspect":
        weights = F.adaptive_avg_pool2d(mask.to(field.length), (field.length.shape[2], field.length.shape[3]))
        sums = (weights * torch.cat([field.length.log(), field.heading], 1)).sum((0, 2, 3))
        log_length, cosine, sine = (sums / (weights.sum() + 1e-9)).tolist()
        angle = math.degrees(math.atan2(sine, cosine)) / 2
        return cls(mask, certainty, math.exp(log_length), angle, math.hypot(cosine, sine))


def _by_motion(region: Tensor, field: MotionField) -> list[Tensor]:
    """The region, or its two halves if two-means finds that they move differently."""
    vectors = resize(torch.cat([field.heading, field.length.log()], 1), region.shape)
    inside = vectors[0][:, region[0, 0]].T
    centred = inside - inside.mean(0)
    second = centred @ torch.linalg.eigh(centred.T @ centred).eigenvectors[:, -1] > 0
    for _ in range(5):
        if not _LEAST_PART < second.float().mean() < 1 - _LEAST_PART:
            return [region]
        centres = torch.stack([inside[~second].mean(0), inside[second].mean(0)])
        second = torch.cdist(inside, centres).argmin(1).bool()
    apart = centres[0] - centres[1]
    if apart[:2].norm() < _DISTINCT_HEADINGS and apart[2].abs() < math.log(_DISTINCT_LENGTHS):
        return [region]
    half = region.masked_scatter(region, second)
    least = round(_LEAST_PART / 2 * len(inside))
    return [*split_regions(half, least), *split_regions(region & ~half, least)] or [region]


def fills_frame(probability: Tensor) -> bool:
    """Whether the blur covers much of the frame and of its border, which an object's seldom does."""
    inset = min(probability.shape[-2:]) // 20  # the detector is timid at the very edge
    blurred = probability[..., inset : -inset or None, inset : -inset or None] > 0.5
    border = torch.cat([blurred[..., [0, -1], :].flatten(), blurred[..., [0, -1]].flatten()])
    return bool(blurred.float().mean() > _BLURRED_FRAME and border.float().mean() > _BLURRED_BORDER)


def is_clear_cut(probability: Tensor) -> bool:
    """Whether the map is sure that most of what it does not mark is still. A shake leaves it in doubt."""
    return bool((probability < _SURELY_STILL).sum() > _STILL_SHARE * (probability < 0.5).sum())


def _enlarged(region: Tensor, like: Tensor) -> Tensor:
    return resize(region.to(like), like.shape) > 0.5


def detected_regions(probability: Tensor, field: MotionField) -> list[Suspect]:
    """One region for each motion. Specks, and what the detector half believes in, are dropped."""
    small = rescale(probability, working_scale(probability))
    found = split_regions(small, max(round(_SMALLEST_SHARE * small.numel()), 64), _MOST_REGIONS)
    sure = [region for region in found if small[region].mean() > _LEAST_CERTAINTY]
    parts = [part for region in sure for part in _by_motion(region, field)]
    return [Suspect.of(_enlarged(part, probability), float(small[part].mean()), field) for part in parts]


def marked_regions(mask: Tensor, probability: Tensor, field: MotionField) -> list[Suspect]:
    """The separate parts of a user's mask, without stray dots.

    A part may be rough, so it loses what the detector sees to be still, if that is sure of the object.
    """
    regions = []
    for region in split_regions(mask, round(_STRAY_DOT * int((mask > 0.5).sum()))):
        moving = region & (probability > _MAYBE_MOVING)
        is_seen = moving.sum() > _AGREEMENT * region.sum() and probability[moving].mean() > LIKELY_BLURRED
        certainty = 1 if probability[region].mean() > _MAYBE_MOVING else _UNSUPPORTED
        regions.append(Suspect.of(moving if is_seen else region, certainty, field))
    return regions
