"""Undoing the estimated blur field, at a scale at which the solver knows its streaks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.field.default import SHORTEST_STREAK
from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection.regions import MovingRegion, split_regions
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.pooling import widened
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.candidate import Candidate

REASON = "a path for each pixel was undone"

_CELL, _WORKING_PIXELS = 8, 1_000_000
_SAMPLED_SIDE = 512
_CONTEXT = 40
"""Pixels round what moved, which the solver reads."""


@dataclass(frozen=True)
class FieldLimits:
    """Which connected parts of the field are undone. On generated scenes the others hold 1 % of the gain."""

    clear_streak: float = 3.0
    """A cell of 8 pixels is sure if its streak is longer than this."""
    doubtful: float = 0.45
    """Its uncertainty must also be under this share of its length."""
    least_sure_cells: int = 4
    """The fewest sure cells in a part that is undone."""
    usual_streak: float = 26.0
    """The window is shrunk until three quarters of its streaks are this short. The solver knows up to 36."""
    most_pixels: int = 2_500_000
    """A larger window is shrunk to this size, since the field was estimated on a copy of one megapixel."""

    def is_sure(self, field: BlurField) -> Tensor:
        """Where a field's streaks are clear and certain enough.

        Args:
            field: of any size.

        Returns:
            (B, 1, H, W) booleans.
        """
        length = field.length
        return (length > self.clear_streak) & (field.uncertainty < self.doubtful * length)


def area_round(image: Tensor, regions: Sequence[MovingRegion]) -> Tensor:
    """(1, 1, H, W): 1 in the regions and within half a streak of them."""
    area = torch.zeros_like(image[:, :1])
    for region in regions:
        area = torch.maximum(area, widened(region.mask.to(area), round(region.length / 2)))
    return area


def _sure_parts(field: BlurField, limits: FieldLimits) -> Tensor:
    """(1, 1, H, W) booleans: a little more than the connected moving parts that are worth a try."""
    shape = field.streak.shape[-2:]
    step = max(round(_CELL * math.sqrt(shape.numel() / _WORKING_PIXELS)), _CELL)
    cells = field.map(lambda part: part[..., min(step, *shape) // 2 :: step, min(step, *shape) // 2 :: step])
    is_sure, kept = limits.is_sure(cells), torch.zeros_like(cells.uncertainty)
    for part in split_regions(cells.length > SHORTEST_STREAK):
        if is_sure[part].sum() >= min(limits.least_sure_cells, is_sure.numel()):
            kept[part] = 1
    return F.interpolate(widened(kept, 1), shape) > 0


def field_candidates(
    image: Tensor,
    field: BlurField,
    area: Tensor | None,
    solver: Callable[..., Tensor],
    callback: Callback | None,
    limits: FieldLimits | None = None,
) -> list[Candidate]:
    """The restoration of one photo by its field, inside ``area`` if given. None if nothing surely moved.

    The solver sees a window round what moved, shrunk if its streaks are long. They have erased the detail
    that this loses.
    """
    field = field if area is None else field._replace(streak=field.streak * area)
    limits, length = limits or FieldLimits(), field.length
    moving = _sure_parts(field, limits) & (length > SHORTEST_STREAK)
    if not moving.any():
        return []
    step = max(max(image.shape[-2:]) // _SAMPLED_SIDE, 1)
    lengths = length[..., ::step, ::step][moving[..., ::step, ::step]]
    scale = min(1, limits.usual_streak / float(lengths.quantile(0.75))) if len(lengths) else 1
    rows, columns = bounding_box(moving, round(_CONTEXT / scale))
    moving, field = moving[..., rows, columns], field.map(lambda part: part[..., rows, columns])
    scale = min(scale, math.sqrt(limits.most_pixels / moving.numel()))
    small, field = rescale(image[..., rows, columns], scale), field._replace(streak=field.streak * moving)
    told = {} if callback is None else {"callback": callback}
    change = solver(small, field.resized(small.shape), **told).clamp(0, 1) - small
    support = rescale(moving.to(image), scale)
    return [Candidate("field", change, support, REASON, window=(rows, columns))]
