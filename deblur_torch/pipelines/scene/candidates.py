"""Undoing the estimated blur field, at a scale at which the solver knows its streaks."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from deblur_torch.deconvolution.field.default import LONGEST_STREAK, SHORTEST_STREAK
from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection.regions import MovingRegion
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.pooling import widened
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.candidate import Candidate

REASON = "a path for each pixel was undone"

_SAMPLED_SIDE = 256


def area_round(image: Tensor, regions: Sequence[MovingRegion]) -> Tensor:
    """(1, 1, H, W): 1 in the regions and within half a streak of them."""
    area = torch.zeros_like(image[:, :1])
    for region in regions:
        area = torch.maximum(area, widened(region.mask.to(area), round(region.length / 2)))
    return area


def field_candidates(
    image: Tensor,
    field: BlurField,
    area: Tensor | None,
    solver: Callable[..., Tensor],
    callback: Callback | None,
) -> list[Candidate]:
    """The restoration of one photo by its field, inside ``area`` if given. None if nothing moved there.

    The photo is shrunk until three quarters of the streaks are short enough for the solver. A long streak
    has erased the detail that this loses.
    """
    length = field.length if area is None else field.length * area
    step = max(max(image.shape[-2:]) // _SAMPLED_SIDE, 1)
    lengths = length[..., ::step, ::step]
    if not (lengths > SHORTEST_STREAK).any():
        return []
    scale = min(1, LONGEST_STREAK / float(lengths[lengths > SHORTEST_STREAK].quantile(0.75)))
    small = rescale(image, scale)
    told = {} if callback is None else {"callback": callback}
    field = field if area is None else field._replace(streak=field.streak * area)
    change = solver(small, field.resized(small.shape), **told).clamp(0, 1) - small
    support = rescale((length > SHORTEST_STREAK).to(image), scale)
    return [Candidate("field", change, support, REASON)]
