"""The deviation of white noise, from one image."""

import torch
from torch import Tensor

from deblur_torch.ops.checks import as_mask, image_operator

_MEDIAN_OF_HALF_NORMAL = 0.6744897501960817
_MOST_SAMPLES = 2**16
_HIGHEST_ORDER = 3
_GAIN_OF_DIFFERENCE = (1.0, 2.0, 6.0, 20.0)
"""By order n, the gain on white noise of n-th differences along both axes: 2n choose n."""


@image_operator
def estimate_noise(image: Tensor, mask: Tensor | None = None) -> Tensor:
    """The standard deviation of white noise: ``median |d^3/dx^3 d^3/dy^3 image| / (0.6745 * 20)``.

    Third differences along both axes cancel nearly all of a photo, and all of an edge along either axis. The
    median of their magnitudes is robust to what remains. Pixels that are clipped to black or white carry no
    noise and are left out. Fine texture in a sharp photo reads as a little noise. Gradients reach only the
    pixels of the median difference.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W). Only pixels where it is 0.5 or more are used; None uses all.

    Returns:
        (B,) on the image's scale.

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import estimate_noise
        >>> noise = torch.randn(1, 1, 64, 64, generator=torch.Generator().manual_seed(0))
        >>> estimate_noise(0.5 + 0.02 * noise).round(decimals=2)
        tensor([0.0200])
    """
    order = min(_HIGHEST_ORDER, min(image.shape[-2:]) - 1)
    if order == 0:
        return image.sum((1, 2, 3)) * 0
    detail = image.diff(n=order, dim=-2)
    step = max(1, image[:1].numel() // _MOST_SAMPLES)
    detail = detail[..., ::step, :].diff(n=order, dim=-1).abs()

    def centres(plane: Tensor) -> Tensor:
        first, after = order // 2, order // 2 - order
        return plane[..., first:after:step, first:after]

    ignored = ((centres(image) == 0) | (centres(image) == 1)) & (detail == 0)
    if mask is not None:
        ignored = ignored | (centres(as_mask(mask, image)) < 0.5)
    median = detail.masked_fill(ignored, torch.nan).flatten(1).nanmedian(1).values.nan_to_num()
    return median / (_MEDIAN_OF_HALF_NORMAL * _GAIN_OF_DIFFERENCE[order])
