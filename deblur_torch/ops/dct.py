"""The orthonormal DCT-II."""

import math

import torch
from torch import Tensor

from deblur_torch.ops.constants import cached_constant
from deblur_torch.ops.precision import full_precision

_LARGEST_MATRIX = 800


@cached_constant
def dct_matrix(size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """The (size, size) matrix whose rows are the basis; for short sides it beats the FFT."""
    return _dct_last_axis(torch.eye(size, dtype=dtype, device=device)).T.contiguous()


def _dct_last_axis(signal: Tensor) -> Tensor:
    size = signal.shape[-1]
    index = torch.arange(size, dtype=signal.dtype, device=signal.device)
    spectrum = torch.fft.rfft(signal, n=2 * size).narrow(-1, 0, size)
    phase = index * (math.pi / (2 * size))
    scale = ((1 + index.clamp(max=1)) / size).sqrt()
    return (spectrum.real * phase.cos() + spectrum.imag * phase.sin()) * scale


@full_precision
def dct2(image: Tensor) -> Tensor:
    """The orthonormal DCT-II over the last two axes, equal to SciPy's ``dctn(norm="ortho")``.

    Args:
        image: (..., H, W) real values.

    Returns:
        (..., H, W) coefficients, the lowest frequency first. Gradients reach the image.

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import dct2
        >>> dct2(torch.ones(4, 4))[0, 0].round()
        tensor(4.)
    """
    if max(image.shape[-2:]) > _LARGEST_MATRIX:
        return _dct_last_axis(_dct_last_axis(image).mT).mT
    rows, columns = (dct_matrix(side, image.dtype, image.device) for side in image.shape[-2:])
    return rows @ image @ columns.T
