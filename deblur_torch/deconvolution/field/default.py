"""Undoing a blur that differs from pixel to pixel."""

import itertools

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.field.network import MODEL, MULTIPLE, ONSET, FieldSolver
from deblur_torch.deconvolution.tiles import Tiling, add_tile
from deblur_torch.degradation.fields import BlurField, as_field
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.padding import pad
from deblur_torch.weights.networks import Weights, trained_network

SHORTEST_STREAK = ONSET[0]
"""A pixel whose streak is no longer than this comes back as it is."""

_MARGIN, _LONE_MARGIN = 64, 8
"""Pixels that are read round a tile. Round the only tile there is nothing to read."""
_REACH = 16
"""Stands for the kernel's size in the tiling, which makes tiles overlap by 80 pixels."""


def _window(planes: Tensor, top: int, left: int, shape: tuple[int, int]) -> Tensor:
    return planes.narrow(2, top, shape[0]).narrow(3, left, shape[1])


def _solve_tile(network: FieldSolver, image: Tensor, field: BlurField, top: int, left: int) -> Tensor:
    """The change to the part of the image at this corner that ``field`` covers."""
    shape = field.streak.shape[-2], field.streak.shape[-1]
    spare = [-side % MULTIPLE for side in shape]
    margin = _LONE_MARGIN if shape == image.shape[-2:] else _MARGIN
    starts, inside = [], []
    margins: list[int] = []
    for start, side, extra, full in zip((top, left), shape, spare, image.shape[-2:], strict=True):
        first, end = start - margin, start + side + extra + margin
        starts.append(max(first, 0))
        inside.append(min(end, full) - starts[-1])
        margins = [max(-first, 0), max(end - full, 0), *margins]
    part = _window(image, starts[0], starts[1], (inside[0], inside[1])).expand(-1, 3, -1, -1)
    photo, valid = pad(part, margins, "replicate"), F.pad(torch.ones_like(part.narrow(1, 0, 1)), margins)
    field = field.map(lambda planes: pad(planes, (0, spare[1], 0, spare[0]), "replicate"))
    change = _window(network(photo, valid, field, margin)[-1], 0, 0, shape) - _window(
        photo, margin, margin, shape
    )
    return change if image.shape[1] == 3 else change.mean(1, keepdim=True)


@image_operator
def deconvolve_field(
    image: Tensor,
    field: BlurField | Tensor,
    *,
    tile: int = 1024,
    weights: Weights = None,
    callback: Callback | None = None,
) -> Tensor:
    """Undo motion blur that differs from pixel to pixel.

    In each of a few unrolled steps, a small network weighs predictions of each pixel that are read off along
    its streak (see ``deconvolution.field.taps``) and the re-blur residual. It was trained on imperfect
    fields, and changes less where the field's ``uncertainty`` is high. It works out by itself whether the
    exposure mixed linear light or encoded values. Gradients reach the image and the field.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        field: the blur, or (B, 2, H, W) straight streaks, best under 36 pixels long.
        tile: a larger image goes in overlapping tiles of at most this side. Tiles without blur are skipped.
        weights: a file from the ``train_field_solver`` experiment, in place of the shipped one.
        callback: is called with an ``Iteration`` after each tile.

    Returns:
        (B, C, H, W), not clamped. Pixels with a streak of at most one pixel come back bit for bit.

    Examples:
        >>> import torch
        >>> from deblur_torch.deconvolution import deconvolve_field
        >>> from deblur_torch.degradation import apply_blur_field
        >>> sharp = torch.linspace(0, 0.9, 64).round().mul(0.5).add(0.2).expand(1, 1, 64, 64)
        >>> streak = torch.tensor([9.0, 0]).view(1, 2, 1, 1).expand(1, 2, 64, 64)
        >>> blurred = apply_blur_field(sharp, streak)
        >>> bool((deconvolve_field(blurred, streak) - sharp).norm() < (blurred - sharp).norm() / 2)
        True
    """
    field = as_field(field, image)
    network = trained_network(FieldSolver, MODEL, weights, image)
    rows, columns = (Tiling.of(side, _REACH, tile) for side in image.shape[-2:])
    shape, result = (rows.length, columns.length), image.clone()
    corners = list(itertools.product(enumerate(rows.starts), enumerate(columns.starts)))
    for done, ((row, top), (column, left)) in enumerate(corners, 1):
        part = BlurField(*(_window(planes, top, left, shape) for planes in field))
        if len(corners) == 1 or is_tracing() or (part.length > SHORTEST_STREAK).any():
            fade = rows.fade(row, image).unsqueeze(1) * columns.fade(column, image)
            result = add_tile(result, _solve_tile(network, image, part, top, left), fade, top, left)
        if callback:
            callback(Iteration("field", done, len(corners)))
    return result
