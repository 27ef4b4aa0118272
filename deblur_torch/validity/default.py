"""Borders and overlays together."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.checks import as_mask, image_operator
from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import fold_windows, widened
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.validity.borders import inside_borders
from deblur_torch.validity.overlays import MODEL, OverlayNet
from deblur_torch.weights.networks import Weights, trained_network

# All were chosen on held-out generated scenes.
_WORKING_PIXELS = 2_100_000
_WEAK, _STRONG = 0.0, 2.5
"""Hysteresis on the log odds. A pixel over the first counts near sharp detail and pixels over the second."""
_CELL = 4
_NEAR, _LEAST_STRONG = 20, 40
"""Within this many cells, this many pixels over the second threshold."""
_SHARP, _NEAR_SHARP = 0.05, 2
"""Sharp detail has this second difference. It must lie within this many cells."""
_NEXT_LETTER = 10
"""Within this many cells of an overlay, the first threshold alone is enough: a letter may be faint."""
_LEAST_DETAIL = (0.05, 0.6)
"""Overlays must hold a share of the frame's sharp detail in this range: the least, plus twice their share of
its coarse edges. In a sharp picture they do no harm. A streak leaves the edges along it sharp, so it is
enough to hold that share of the detail that is sharp both across and down."""
_MOST_AREA, _MOST_EDGES = 0.25, 0.75
"""Lettering over more of the frame, or with more of its coarse edges, is the picture itself."""


def _overlays(image: Tensor, inside: Tensor, weights: Weights) -> Tensor:
    small = rescale(image, min(1, math.sqrt(_WORKING_PIXELS / image.shape[-2:].numel())))
    logits, shape = trained_network(OverlayNet, MODEL, weights, image)(small), small.shape[-2:]

    def cells(planes: Tensor) -> Tensor:
        return F.avg_pool2d(planes, [min(_CELL, side) for side in shape], ceil_mode=True)

    def total(planes: Tensor) -> Tensor:
        return planes.sum((2, 3), keepdim=True)

    grey, inside = to_grey(small), resize(inside, shape)
    clear = 1 - widened(cells(1 - inside).ceil(), 1)  # of the border's edge
    padded = pad(small, 1, "replicate")
    down, across = (
        padded.diff(n=2, dim=dim).narrow(5 - dim, 1, small.shape[5 - dim]).abs() for dim in (2, 3)
    )
    detail = torch.stack([torch.maximum(down, across), torch.minimum(down, across)], 1).amax(2)
    detail = clear * cells((detail - _SHARP).relu().square())
    strong = F.pad(clear * cells((logits > _STRONG).to(image)) * _CELL**2, [_NEAR] * 4)
    strong = fold_windows(strong, 2 * _NEAR + 1, torch.add)
    allowed = (strong >= _LEAST_STRONG) * widened(detail.narrow(1, 0, 1).sign(), _NEAR_SHARP)
    covered = widened((logits > _WEAK) * F.interpolate(allowed, shape) * inside, 1)

    area, coarse = cells(covered), cells(grey)
    near, edges = widened(area.ceil(), 1), clear * (widened(coarse, 1) + widened(-coarse, 1) - 0.02).relu()
    of_edges = total(near * edges) / (total(edges) + 1e-9)
    least = (_LEAST_DETAIL[0] + 2 * of_edges).clamp(max=_LEAST_DETAIL[1])
    is_plausible = (
        (total(near * detail) > least * total(detail)).any(1, keepdim=True)
        & (total(area) < _MOST_AREA * total(cells(inside)))
        & (of_edges < _MOST_EDGES)
    )
    faint = widened((logits > _WEAK) * F.interpolate(widened(area.ceil(), _NEXT_LETTER), shape) * inside, 1)
    return resize(faint * is_plausible, image.shape) > 0


@image_operator
def find_valid_pixels(image: Tensor, *, weights: Weights = None) -> Tensor:
    """The pixels that show the scene, and so obey its blur.

    Left out are plain borders, mounts and letterbox bars, and what was drawn over a blurred picture: time
    stamps, captions, watermarks and lines, each with a rim of one pixel. A page of print is a picture of its
    own. Lettering over a sharp picture does no harm, and counts as valid. No gradients pass.

    Args:
        image: (B, C, H, W) in [0, 1].
        weights: a file from the ``train_overlays`` experiment, in place of the shipped one.

    Returns:
        (B, 1, H, W), 1 at valid pixels and 0 elsewhere. Operators take it as ``valid``, or as ``mask``.

    Examples:
        >>> import torch
        >>> image = torch.linspace(0.3, 0.7, 64).repeat(1, 1, 64, 1)
        >>> image[..., :8, :] = 0  # a letterbox bar
        >>> find_valid_pixels(image)[0, 0, 6:10, 32]
        tensor([0., 0., 1., 1.])
    """
    image = image.detach()
    inside = inside_borders(image)
    return (inside & ~_overlays(image, inside.to(image), weights)).to(image)


def given_or_found(valid: Tensor | None, image: Tensor) -> Tensor:
    """A user's ``valid`` as (B, 1, H, W) zeros and ones, or ``find_valid_pixels`` for None."""
    if valid is None:
        return find_valid_pixels(image)
    return (as_mask(valid, image, "valid") > 0.5).to(image)


def valid_pixels_of(image: Tensor, alpha: Tensor | None) -> Tensor:
    """``find_valid_pixels`` for a file's picture, without those under half as opaque as its most opaque."""
    if alpha is None:
        return find_valid_pixels(image)
    opaque = (alpha >= alpha.amax() / 2).to(image)
    return opaque * find_valid_pixels(fill_smoothly(image, opaque))
