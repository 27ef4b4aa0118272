"""Photos over the model's working size: a shrunk copy, a crop round a mask, or tiles for a short shake."""

import math
from dataclasses import replace
from itertools import product

import torch
from torch import Tensor

from deblur_torch.deconvolution.tiles import Tiling, add_tile
from deblur_torch.estimation.window import informative_part
from deblur_torch.model import Deblurrer, Hints
from deblur_torch.model.deblurrer import Outcome
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.pipelines.findings import findings_of
from deblur_torch.pipelines.result import Restoration
from deblur_torch.pipelines.valid import placed_in

_LEAST_GAIN_IN_SCALE = 1.4
"""Tiles or a crop are worth their time if they show the photo this much larger than the copy does."""
_USEFUL_SPAN = 20.0
"""A blur is undone at the scale at which it is this long. It has erased the detail that this loses."""
_TILE_MARGIN = 32
_TILE_SHARE = 0.75
"""Of the working size. The whole photo and its result are in memory beside a tile."""


def _tile_scale(model: Deblurrer, image: Tensor, valid: Tensor, hints: Hints) -> float:
    """The scale that a blur over the frame needs, from the part with the most edges. 0 if it shows none."""
    part = informative_part(image.detach(), valid, round(math.sqrt(model.working_pixels) / 2))
    analysis = model.analyse(*part, hints._replace(priors=(*hints.priors, ("field", 0), ("objects", 0))), 1)
    return min(_USEFUL_SPAN / float(analysis.span), 1) if analysis.priors.frame == 1 else 0


def _in_tiles(model: Deblurrer, coarse: Outcome, image: Tensor, hints: Hints, scale: float) -> Restoration:
    """The whole frame's blur undone tile by tile. ``coarse`` is the copy's outcome, kept if none changes."""
    side, margin = int(math.sqrt(_TILE_SHARE * model.working_pixels) / scale), round(_TILE_MARGIN / scale)
    hints = Hints((("field", 0), ("objects", 0), ("frame", 1)), None, hints.gamma, False, hints.callback)
    rows, columns = (Tiling.of(length, margin, side) for length in image.shape[-2:])
    restored, confidence, found = image.clone(), torch.zeros_like(coarse.valid), []
    for (row, top), (column, left) in product(enumerate(rows.starts), enumerate(columns.starts)):
        window = (..., slice(top, top + rows.length), slice(left, left + columns.length))
        tile = findings_of(model.run(image[window], coarse.valid[window], hints, scale))
        assert tile.confidence is not None
        if tile.regions and tile.regions[0].restored:
            found.append((float(tile.confidence.detach().mean()), tile.regions[0], tile.scenes))
        fade = rows.fade(row, image).unsqueeze(1) * columns.fade(column, image)
        restored = add_tile(restored, tile.image - image[window], fade, top, left)
        confidence = add_tile(confidence, tile.confidence.detach(), fade, top, left)
        del tile
    if not found:
        return findings_of(coarse)
    _, region, scenes = max(found, key=lambda each: each[0])
    result = findings_of(coarse._replace(image=restored.clamp_(0, 1), confidence=confidence))
    return replace(result, mask=coarse.valid, regions=[replace(region, mask=coarse.valid > 0)], scenes=scenes)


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
    result, priors = findings_of(outcome), outcome.analysis.priors
    is_long = priors.frame > 0 and outcome.analysis.span * _LEAST_GAIN_IN_SCALE > _USEFUL_SPAN
    is_by_depth = dict(hints.priors).get("defocus") == 1
    if is_long or is_by_depth or hints.mask is not None or result.scenes[0] in ("object", "panning"):
        return result
    if (scale := _tile_scale(model, image, outcome.valid, hints)) <= working * _LEAST_GAIN_IN_SCALE:
        return result
    del result
    return _in_tiles(model, outcome, image, hints, scale)
