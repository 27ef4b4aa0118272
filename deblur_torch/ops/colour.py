"""Grey values, linear light, and an orthonormal luma and chroma basis."""

import torch
from kornia.color import rgb_to_grayscale
from torch import Tensor

from deblur_torch.ops.constants import cached_constant
from deblur_torch.ops.precision import full_precision

GAMMA = 2.2


def to_grey(image: Tensor) -> Tensor:
    """(B, 1, H, W) luma of a grey or RGB image."""
    return image if image.shape[1] == 1 else rgb_to_grayscale(image)


def to_linear(image: Tensor, gamma: float = GAMMA) -> Tensor:
    """Undo a photo's gamma. Negative values become zero."""
    return image.clamp_min(0).pow(gamma)


def to_encoded(light: Tensor, gamma: float = GAMMA) -> Tensor:
    """Apply gamma to linear light. A floor far under one 16-bit step keeps gradients finite at black."""
    return light.clamp_min(1e-14).pow(1 / gamma)


@cached_constant
def _opponent_basis(dtype: torch.dtype, device: torch.device) -> Tensor:
    rows = torch.tensor([[1, 1, 1], [1, 0, -1], [1, -2, 1]], dtype=dtype, device=device)
    return rows / rows.square().sum(1, keepdim=True).sqrt()


def _mix_channels(matrix: Tensor, image: Tensor) -> Tensor:
    return image if image.shape[1] == 1 else (matrix @ image.flatten(2)).view(image.shape)


@full_precision
def to_opponent(image: Tensor) -> Tensor:
    """Rotate RGB to one luma and two chroma channels; white noise stays white. Grey is left alone."""
    return _mix_channels(_opponent_basis(image.dtype, image.device), image)


@full_precision
def from_opponent(image: Tensor) -> Tensor:
    """The inverse of ``to_opponent``."""
    return _mix_channels(_opponent_basis(image.dtype, image.device).T, image)
