"""Reading blur kernels."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from deblur_torch.io.arrays import read_matrix
from deblur_torch.io.formats import IMAGE_SUFFIXES, blaming, format_of_contents
from deblur_torch.io.reading import read_photo
from deblur_torch.io.text_matrix import parse_matrix

_VARIABLE_NAMES = ("kernel", "psf", "k", "f", "h", "ker")


def _read_picture(path: Path) -> np.ndarray:
    photo = read_photo(path)
    black, white = photo.metadata.value_range
    weights = photo.image.double().mean(1, keepdim=True) * (white - black) + black
    return (weights if photo.alpha is None else weights * photo.alpha)[0, 0].numpy()


def read_kernel(path: str | Path) -> Tensor:
    """Read a convolution kernel as (1, 1, h, w) float32 that sums to 1.

    The file is a picture (bright on black), .npy, .npz, .mat or text. The kernel is neither flipped nor
    shifted: its centre is at ``size // 2``, also when the size is even.
    """
    path = Path(path)
    is_picture = path.suffix.lower() in IMAGE_SUFFIXES or format_of_contents(path) is not None
    with blaming(path, "the kernel file is truncated or damaged"):
        weights = read_matrix(path, _VARIABLE_NAMES)
        if weights is None and not is_picture:
            weights = parse_matrix(path.read_bytes())
    if weights is None:
        weights = _read_picture(path)
    if not weights.any():
        raise ValueError(f"{path}: the kernel is all zero")
    if weights.sum() <= 1e-6 * np.abs(weights).sum():
        raise ValueError(f"{path}: the kernel sums to {weights.sum():.3g}, and a blur's sum is positive")
    return torch.from_numpy(weights / weights.sum()).float()[None, None].contiguous()
