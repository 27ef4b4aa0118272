"""Grey values, linear light, and an orthonormal luma and chroma basis."""

import math

import torch
from kornia.color import rgb_to_grayscale
from torch import Tensor

from deblur_torch.ops.constants import cached_constant
from deblur_torch.ops.precision import full_precision

GAMMA = 2.2
"""The usual power-law approximation of the sRGB curve."""
_OPPONENT_ROWS = tuple(
    tuple(value / math.hypot(*row) for value in row) for row in ((1, 1, 1), (1, 0, -1), (1, -2, 1))
)


def to_grey(image: Tensor) -> Tensor:
    """Luma, ``0.299 R + 0.587 G + 0.114 B``. A grey image is returned as it is.

    Args:
        image: (B, C, H, W) in [0, 1].

    Returns:
        (B, 1, H, W).

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import to_grey
        >>> to_grey(torch.tensor([1.0, 0.0, 0.0]).view(1, 3, 1, 1))
        tensor([[[[0.2990]]]])
    """
    return image if image.shape[1] == 1 else rgb_to_grayscale(image)


def to_linear(image: Tensor, gamma: float = GAMMA) -> Tensor:
    """Undo a photo's gamma: ``max(image, 0)^gamma``.

    Args:
        image: gamma-encoded values of any shape, where 1 is white.
        gamma: the exponent, over 0.

    Returns:
        Linear light of the same shape. Negative values get no gradient.

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import to_linear
        >>> to_linear(torch.tensor([0.0, 0.5, 1.0]))
        tensor([0.0000, 0.2176, 1.0000])
    """
    return image.clamp_min(0).pow(gamma)


def to_encoded(light: Tensor, gamma: float = GAMMA) -> Tensor:
    """Apply gamma to linear light: ``max(light, 1e-14)^(1 / gamma)``.

    The floor, far under one 16-bit step, keeps gradients finite at black. Values under it get none.

    Args:
        light: linear light of any shape, where 1 is white.
        gamma: the exponent, over 0.

    Returns:
        Gamma-encoded values of the same shape, not clipped at 1.
    """
    return light.clamp_min(1e-14).pow(1 / gamma)


def regamma(image: Tensor, gamma: float, wanted: float) -> Tensor:
    """Values whose power ``gamma`` is linear light, encoded so that their power ``wanted`` is."""
    return image if gamma == wanted else to_encoded(image, wanted / gamma)


@cached_constant
def _opponent_basis(dtype: torch.dtype, device: torch.device) -> Tensor:
    return torch.tensor(_OPPONENT_ROWS, dtype=dtype).to(device)


def _mix_channels(matrix: Tensor, image: Tensor) -> Tensor:
    return image if image.shape[1] == 1 else (matrix @ image.flatten(2)).view(image.shape)


@full_precision
def to_opponent(image: Tensor) -> Tensor:
    """Rotate RGB to one luma and two chroma channels. A grey image is returned as it is.

    The channels are ``(R + G + B) / sqrt(3)``, ``(R - B) / sqrt(2)`` and ``(R - 2 G + B) / sqrt(6)``. The
    basis is orthonormal, so white noise stays white and keeps its deviation.

    Args:
        image: (B, C, H, W) in [0, 1].

    Returns:
        (B, C, H, W), with luma in [0, sqrt(3)] and signed chroma.
    """
    return _mix_channels(_opponent_basis(image.dtype, image.device), image)


@full_precision
def from_opponent(image: Tensor) -> Tensor:
    """The inverse of ``to_opponent``.

    Args:
        image: (B, C, H, W) luma and chroma, or grey.

    Returns:
        (B, C, H, W) RGB, or grey.
    """
    return _mix_channels(_opponent_basis(image.dtype, image.device).T, image)
