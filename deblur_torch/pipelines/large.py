"""Photos over the model's working size: a shrunk copy, a crop round a mask, or tiles for a short shake."""

import math
from dataclasses import replace

import torch
from torch import Tensor

from deblur_torch.deconvolution.tiles import Tiling, blend_tiles
from deblur_torch.estimation.window import informative_part
from deblur_torch.model import Deblurrer, Hints
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.pipelines.findings import findings_of
from deblur_torch.pipelines.result import Restoration
from deblur_torch.pipelines.valid import placed_in

_LEAST_GAIN_IN_SCALE = 1.4
"""Tiles or a crop are worth their time if they show the photo this much larger than the copy does."""
_USEFUL_SPAN = 20.0
"""A blur is undone at the scale at which it is this long. It has erased the detail that this loses."""
_TILE_MARGIN = 32


def _tile_scale(model: Deblurrer, image: Tensor, valid: Tensor, hints: Hints) -> float:
    """The scale that a blur over the frame needs, from the part with the most edges. 0 if it shows none."""
    part = informative_part(image.detach(), valid, round(math.sqrt(model.working_pixels) / 2))
    analysis = model.analyse(*part, hints._replace(priors=(*hints.priors, ("field", 0), ("objects", 0))), 1)
    return min(_USEFUL_SPAN / float(analysis.span), 1) if analysis.priors.frame == 1 else 0


def _in_tiles(
    model: Deblurrer, image: Tensor, valid: Tensor, hints: Hints, scale: float, coarse: Restoration
) -> Restoration:
    """The whole frame's blur undone tile by tile. ``coarse`` is the copy's result, kept if none changes."""
    side, margin = int(math.sqrt(model.working_pixels) / scale), round(_TILE_MARGIN / scale)
    hints, found = (
        Hints((("field", 0), ("objects", 0), ("frame", 1)), None, hints.gamma, False, hints.callback),
        [],
    )

    def restore(planes: Tensor) -> Tensor:
        tile, inside = planes.split([image.shape[1], 1], 1)
        outcome = model.run(tile, inside, hints, scale)
        if (result := findings_of(outcome)).regions[0].restored:
            found.append((float(outcome.confidence.detach().mean()), result.regions[0], result.scenes))
        return torch.cat([outcome.image - tile, outcome.confidence], 1)

    rows, columns = (Tiling.of(length, margin, side) for length in image.shape[-2:])
    change, confidence = blend_tiles(restore, torch.cat([image, valid], 1), rows, columns).split(
        [image.shape[1], 1], 1
    )
    if not found:
        return coarse
    _, region, scenes = max(found, key=lambda each: each[0])
    restored = torch.where(confidence > 0, (image + change).clamp(0, 1), image)
    regions = [replace(region, mask=valid > 0)]
    return replace(
        coarse, image=restored, mask=valid, regions=regions, scenes=scenes, confidence=confidence.detach()
    )


def restore_large(model: Deblurrer, image: Tensor, valid: Tensor | None, hints: Hints) -> Restoration:
    """The model's result, unless its working copy would lose detail that the blur has left in one photo."""
    working = model.working_scale(image)
    if working * _LEAST_GAIN_IN_SCALE > 1:
        return findings_of(model.run(image, valid, hints))
    if hints.mask is not None and hints.mask.any():
        window = bounding_box(hints.mask > 0, round(_TILE_MARGIN / working))
        if model.working_scale(crop := image[..., *window]) > working * _LEAST_GAIN_IN_SCALE:
            inside = None if valid is None else valid[..., *window]
            result = restore_large(model, crop, inside, hints._replace(mask=hints.mask[..., *window]))
            return placed_in(image, result, *window)
    outcome = model.run(image, valid, hints)
    valid, result, priors = outcome.valid, findings_of(outcome), outcome.analysis.priors
    is_long = priors.frame > 0 and outcome.analysis.span * _LEAST_GAIN_IN_SCALE > _USEFUL_SPAN
    del outcome
    if is_long or hints.mask is not None or result.scenes[0] in ("object", "panning"):
        return result
    scale = _tile_scale(model, image, valid, hints)
    return (
        _in_tiles(model, image, valid, hints, scale, result)
        if scale > working * _LEAST_GAIN_IN_SCALE
        else result
    )
