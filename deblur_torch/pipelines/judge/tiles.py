"""Judging a large photo in tiles, if its blur would vanish in the judge's shrunk copy."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField, as_field
from deblur_torch.estimation.support import span_of
from deblur_torch.ops.pyramid import resize
from deblur_torch.pipelines.candidate import WHOLE_FRAME, Candidate
from deblur_torch.pipelines.judge.features import CELL, judged_scale
from deblur_torch.pipelines.judge.fusion import Judge

_LEAST_SPAN = 14.0
"""In pixels of the judge's copy. It leaves many generated shakes that span under 10 there."""


def _tiles_a_side(image: Tensor, candidates: Sequence[Candidate]) -> int:
    kernels = [one.kernel for one in candidates if one.kind in WHOLE_FRAME and one.kernel is not None]
    span = min((span_of(kernel) for kernel in kernels), default=math.inf)
    return max(round(min(_LEAST_SPAN / max(span, 1), 1) / judged_scale(image)), 1)


def _within(candidate: Candidate, photo_shape: torch.Size, tile: tuple[slice, slice]) -> Candidate:
    """The candidate for one tile, as views of its tensors. One on a coarser grid is cut at whole pixels."""
    planes, window = [candidate.change, candidate.support], []
    for dim, own, wanted in zip((2, 3), candidate.window, tile, strict=True):
        start, stop, _ = own.indices(photo_shape[dim])
        first, end = max(start, wanted.start), min(stop, wanted.stop)
        if first >= end:
            change, support = (0 * part[..., :1, :1] for part in planes)
            return replace(candidate, change=change, support=support, window=(slice(None), slice(None)))
        window.append(slice(first - wanted.start, end - wanted.start))
        for index, part in enumerate(planes):
            low, high = (round((edge - start) * part.shape[dim] / (stop - start)) for edge in (first, end))
            planes[index] = part.narrow(dim, min(low, part.shape[dim] - 1), max(high - low, 1))
    return replace(candidate, change=planes[0], support=planes[1], window=(window[0], window[1]))


def weigh_candidates(
    judge: Judge,
    field_estimator: Callable[[Tensor], BlurField],
    image: Tensor,
    field: BlurField,
    candidates: Sequence[Candidate],
) -> Tensor:
    """The judge's (N, 1, h, w) weights, at a scale at which the frame's shortest kernel still shows.

    Where that takes several tiles, each gets a field of its own, since ``field`` missed the blur too.
    """
    count = _tiles_a_side(image, candidates)
    if count == 1:
        return judge(image, field, candidates)
    rows, columns = (
        [slice(index * side // count, (index + 1) * side // count) for index in range(count)]
        for side in image.shape[-2:]
    )
    grid = [math.ceil(side * judged_scale(image) / CELL) for side in image.shape[-2:]]

    def weights_in(window: tuple[slice, slice]) -> Tensor:
        tile, parts = image[..., *window], [_within(one, image.shape, window) for one in candidates]
        return resize(judge(tile, as_field(field_estimator(tile), tile), parts), grid)

    return torch.cat([torch.cat([weights_in((row, column)) for column in columns], 3) for row in rows], 2)
