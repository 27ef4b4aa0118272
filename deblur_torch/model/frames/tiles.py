"""Spectra of overlapping tiles."""

import math

import torch
from torch import Tensor

from deblur_torch.ops.padding import pad


def _window(side: int, like: Tensor) -> Tensor:
    """The squares of copies that overlap by half sum to 1."""
    sine = ((torch.arange(side, dtype=like.dtype, device=like.device) + 0.5) * (math.pi / side)).sin()
    return sine[:, None] * sine


def to_spectra(image: Tensor, side: int) -> Tensor:
    """(B, C, H, W) to (B, C, rows, columns, side, side / 2 + 1), with tiles that overlap by half."""
    half, (height, width) = side // 2, image.shape[-2:]
    image = pad(image, (half, half + -width % half, half, half + -height % half), "symmetric")
    return torch.fft.rfft2(
        image.unfold(2, side, half).unfold(3, side, half) * _window(side, image), norm="ortho"
    )


def from_spectra(spectra: Tensor, shape: torch.Size) -> Tensor:
    """The inverse of ``to_spectra``, for an image whose shape ends as ``shape`` does."""
    side = spectra.shape[-2]
    tiles, half = torch.fft.irfft2(spectra, (side, side), norm="ortho"), side // 2
    tiles = tiles * _window(side, tiles)
    tiles = tiles[:, :, :-1, :, half:] + tiles[:, :, 1:, :, :half]
    tiles = tiles[:, :, :, :-1, :, half:] + tiles[:, :, :, 1:, :, :half]
    return tiles.transpose(3, 4).flatten(4).flatten(2, 3)[..., : shape[-2], : shape[-1]]
