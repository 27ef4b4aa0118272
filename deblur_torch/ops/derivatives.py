"""Circular finite differences, their adjoints and their spectra.

They are circular so that they are diagonal in the Fourier domain: apply them to a padded image.
A derivative is named by its axes: ``"x"``, ``"y"``, ``"xx"``, ``"yy"``, ``"xy"``; ``""`` is the identity.
"""

from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.ops.fourier import frequencies
from deblur_torch.ops.padding import pad

_DIMS = {"x": -1, "y": -2}


def derivative(image: Tensor, axes: str) -> Tensor:
    """Circular forward differences, ``image[i + 1] - image[i]``, along each of ``axes`` in turn.

    Args:
        image: (..., H, W). The last difference wraps round to the first pixel, so pad it first.
        axes: ``"x"``, ``"y"``, ``"xx"``, ``"yy"`` or ``"xy"``; ``""`` is the identity.

    Returns:
        (..., H, W).

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import derivative
        >>> derivative(torch.tensor([[1.0, 2.0, 4.0]]), "x")
        tensor([[ 1.,  2., -3.]])
    """
    for axis in axes:
        image = image.roll(-1, _DIMS[axis]) - image
    return image


def derivative_adjoint(field: Tensor, axes: str) -> Tensor:
    """The adjoint of ``derivative``: ``field[i - 1] - field[i]``, circular, along each of ``axes`` in turn.

    Args:
        field: (..., H, W).
        axes: ``"x"``, ``"y"``, ``"xx"``, ``"yy"`` or ``"xy"``; ``""`` is the identity.

    Returns:
        (..., H, W).
    """
    for axis in axes:
        field = field.roll(1, _DIMS[axis]) - field
    return field


def derivative_power(axes: str, shape: Sequence[int], like: Tensor) -> Tensor:
    """The squared magnitude of a derivative's transfer function; it broadcasts to (H, W // 2 + 1)."""
    along = dict(zip("yx", frequencies(shape, like), strict=True))
    result = like.new_ones(1, 1)
    for axis in axes:
        result = result * (2 * torch.sin(torch.pi * along[axis])).square()
    return result


def central_differences(image: Tensor) -> tuple[Tensor, Tensor]:
    """Each pixel's right neighbour minus its left, and its lower minus its upper. Edge pixels repeat."""
    wide = pad(image, 1, "replicate")
    return wide[..., 1:-1, 2:] - wide[..., 1:-1, :-2], wide[..., 2:, 1:-1] - wide[..., :-2, 1:-1]


def forward_differences(image: Tensor) -> tuple[Tensor, Tensor]:
    """Differences along x and y inside the frame: not circular, but zero in the last column and row."""
    across, down = (image.diff(dim=dim, append=image.narrow(dim, -1, 1)) for dim in (3, 2))
    return across, down
