"""Whether two pictures show the same view, however they are blurred."""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.camera import smoothed
from deblur_torch.model.frames.flow import estimate_flow, scaled_flow
from deblur_torch.ops import to_grey
from deblur_torch.ops.pyramid import rescale
from deblur_torch.ops.sampling import sample_at

SAME_VIEW = 0.3
"""The ``likeness`` from which two pictures are taken for one shot."""

_PIXELS = 8_000
_FAINT = 0.004


def thumbnail(image: Tensor) -> Tensor:
    """A grey copy of about 8,000 pixels."""
    return to_grey(rescale(image.detach(), min(1, math.sqrt(_PIXELS / image.shape[-2:].numel()))))


def likeness(first: Tensor, second: Tensor) -> Tensor:
    """(B,) of at most 1: the correlation of two thumbnails' detail, once they are aligned.

    Contrast is equalised locally, so that a few strong edges which happen to fit count for little. Two blank
    pictures are alike.
    """
    flow = scaled_flow(estimate_flow(first, second).steady, first.shape)
    pair = smoothed(torch.cat([first, second], 1), 1)
    detail = pair - smoothed(pair, 2)
    own, other = (detail * (smoothed(detail.square(), 3) + _FAINT**2).rsqrt()).split(1, 1)
    products = (own * sample_at(other, flow, "zeros"), own.square(), other.square())
    product, *energies = (each.mean((1, 2, 3)) + 0.02 for each in products)
    return product / (energies[0] * energies[1]).sqrt()
