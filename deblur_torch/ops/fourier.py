"""Real FFTs at fast sizes, and the way between a kernel and its transfer function."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.precision import full_precision


def fast_size(size: int) -> int:
    """The smallest number from ``size`` up with no prime factor over 5.

    Args:
        size: the least length of the transform.

    Returns:
        A length at which the FFT is fast.

    Examples:
        >>> from deblur_torch.ops import fast_size
        >>> fast_size(97), fast_size(256)
        (100, 256)
    """
    candidate = max(size, 1)
    while True:
        rest = candidate
        for prime in (2, 3, 5):
            while rest % prime == 0:
                rest //= prime
        if rest == 1:
            return candidate
        candidate += 1


def fast_shape(shape: Sequence[int], margin: Sequence[int] = (0, 0)) -> tuple[int, int]:
    """The fast (height, width) that holds the last two sizes of ``shape`` plus those of ``margin``."""
    return fast_size(shape[-2] + margin[-2]), fast_size(shape[-1] + margin[-1])


@full_precision
def transfer_function(kernel: Tensor, shape: Sequence[int]) -> Tensor:
    """The optical transfer function of a kernel, as a half spectrum.

    Multiplying ``rfft2`` of an (H, W) image by it is circular convolution with the kernel. Gradients reach
    the kernel.

    Args:
        kernel: (..., h, w), centred at ``size // 2``.
        shape: ends in the image's (H, W), which must hold the kernel.

    Returns:
        (..., H, W // 2 + 1) complex values, whose first is the kernel's sum.

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import transfer_function
        >>> transfer_function(torch.ones(1, 2) / 2, (1, 4)).abs().round(decimals=2)
        tensor([[1.0000, 0.7100, 0.0000]])
    """
    height, width = kernel.shape[-2:]
    if height > shape[-2] or width > shape[-1]:
        raise ValueError(f"the kernel ({width}x{height}) is larger than the image ({shape[-1]}x{shape[-2]})")
    padded = F.pad(kernel, (0, shape[-1] - width, 0, shape[-2] - height))
    return torch.fft.rfft2(padded.roll((-(height // 2), -(width // 2)), (-2, -1)))


def kernel_from_transfer(transfer: Tensor, shape: Sequence[int], size: Sequence[int]) -> Tensor:
    """The inverse of ``transfer_function``, cut to the central taps. Gradients reach the spectrum.

    Args:
        transfer: (..., H, W // 2 + 1) complex values.
        shape: ends in the (H, W) of the grid.
        size: ends in the (h, w) to keep.

    Returns:
        (..., h, w), centred at ``size // 2`` and not normalised.
    """
    rows, columns = (
        (torch.arange(size[axis], device=transfer.device) - size[axis] // 2) % shape[axis]
        for axis in (-2, -1)
    )
    needed = torch.fft.ifft(transfer, n=shape[-2], dim=-2).index_select(-2, rows)
    return torch.fft.irfft(needed, n=shape[-1]).index_select(-1, columns)


def fourier_filter(values: Tensor, response: Tensor, shape: Sequence[int] | None = None) -> Tensor:
    """Circular filtering, ``irfft2(rfft2(values) * response)``; ``values`` are zero-padded to ``shape``."""
    size = tuple(values.shape[-2:] if shape is None else shape)
    return torch.fft.irfft2(torch.fft.rfft2(values, s=size) * response, s=size)


def power(spectrum: Tensor) -> Tensor:
    """Squared magnitude, without the square root that makes ``abs`` slow and kinked at zero."""
    return spectrum.real.square() + spectrum.imag.square()


def frequencies(shape: Sequence[int], like: Tensor) -> tuple[Tensor, Tensor]:
    """Cycles per pixel of ``rfft2``'s rows (H, 1) and columns (1, W // 2 + 1), typed like a real tensor."""
    rows = torch.fft.fftfreq(shape[-2], dtype=like.dtype, device=like.device)
    columns = torch.fft.rfftfreq(shape[-1], dtype=like.dtype, device=like.device)
    return rows[:, None], columns[None]


def smoothed_spectrum(density: Tensor, shape: Sequence[int], reach: float) -> Tensor:
    """A half power spectrum without the ripples of lags much over ``reach`` pixels (Blackman and Tukey)."""
    rows, columns = (
        torch.fft.fftfreq(side, reach / side, dtype=density.dtype, device=density.device).square().neg().exp()
        for side in shape
    )
    correlation = torch.fft.irfft2(density + 0j, s=tuple(shape))
    return torch.fft.rfft2(correlation * rows.unsqueeze(1) * columns).real.relu()
