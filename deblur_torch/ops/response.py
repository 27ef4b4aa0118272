"""Linear filters that are given by their frequency response, and the taper for looking at a spectrum."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from deblur_torch.ops.fourier import fast_shape, fourier_filter, frequencies
from deblur_torch.ops.padding import Border, pad

Response = Callable[[Tensor, Tensor], Tensor]
"""The gain at frequencies (x, y) in cycles per pixel, y pointing down. It may differ between images."""

_LEAST_MARGIN = 32


def apply_response(image: Tensor, response: Response, border: Border = "reflect") -> Tensor:
    """Multiply the spectrum of (B, C, H, W) by ``response``.

    The image is extended on every side by a quarter of its size, and at least 32 pixels, so that opposite
    edges do not meet. ``circular`` transforms it as it is.
    """
    height, width = image.shape[-2:]
    top = left = 0
    if border != "circular":
        top, left = max(height // 4, _LEAST_MARGIN), max(width // 4, _LEAST_MARGIN)
        rows, columns = fast_shape(image.shape, (2 * top, 2 * left))
        image = pad(image, (left, columns - width - left, top, rows - height - top), border)
    y, x = frequencies(image.shape, image)
    filtered = fourier_filter(image, response(x, y))
    return filtered.narrow(-2, top, height).narrow(-1, left, width)


def hann_window(shape: Sequence[int], like: Tensor) -> Tensor:
    """An (H, W) taper that falls to zero half a pixel outside the image, so its edges leave no spectrum."""
    rows, columns = (
        torch.sin(torch.pi * (torch.arange(side, dtype=like.dtype, device=like.device) + 0.5) / side).square()
        for side in shape[-2:]
    )
    return torch.outer(rows, columns)
