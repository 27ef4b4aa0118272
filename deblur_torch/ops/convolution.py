"""Convolution of each image with its own kernel."""

import torch
from torch import Tensor

from deblur_torch.ops.checks import as_kernel
from deblur_torch.ops.fourier import fast_shape, fourier_filter
from deblur_torch.ops.padding import Border, pad
from deblur_torch.ops.precision import full_precision


@full_precision
def convolve(image: Tensor, kernel: Tensor, border: Border = "reflect") -> Tensor:
    """True convolution, ``y(p) = sum_q kernel(q) image(p - q)``, of each image with its kernel.

    It runs in the Fourier domain, so its cost hardly depends on the kernel's size. Gradients reach the image
    and the kernel.

    Args:
        image: (B, C, H, W), with any number of channels and on any scale.
        kernel: (h, w) or (B, 1, h, w), centred at ``size // 2``. It is not normalised.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W).

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import convolve
        >>> impulse = torch.tensor([[[[0.0, 1.0, 0.0]]]])
        >>> convolve(impulse, torch.tensor([[1.0, 2.0, 3.0]]), "constant").round().flatten().tolist()
        [1.0, 2.0, 3.0]
    """
    kernel = as_kernel(kernel, image)
    height, width = kernel.shape[-2:]
    padded = pad(image, ((width - 1) // 2, width // 2, (height - 1) // 2, height // 2), border)
    shape = fast_shape(padded.shape)
    full = fourier_filter(padded, torch.fft.rfft2(kernel, s=shape), shape)
    return full[..., height - 1 : padded.shape[-2], width - 1 : padded.shape[-1]]
