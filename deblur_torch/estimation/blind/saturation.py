"""Where a photo is too bright to obey the convolution model. No gradients pass."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops import to_grey
from deblur_torch.ops.derivatives import forward_differences

_CLIPPING = (0.95, 0.99, 1.1)
_SHOULDER = 0.8
_CELL = 8
_MOST_FILLED = 0.5
_MOST_AREA, _MOST_EDGES = 0.35, 0.75


def saturated_pixels(image: Tensor) -> Tensor:
    """(B, 1, H, W): near 1 where most channels are at white. Values well over 1 were never clipped."""
    level = image.detach()
    if image.shape[1] == 3:
        red, green, blue = level.split(1, 1)
        level = blue.clamp(torch.minimum(red, green), torch.maximum(red, green))
    start, full, beyond = _CLIPPING
    return (torch.minimum(level - start, beyond - level) / (full - start)).clamp(0, 1)


def without_light_streaks(image: Tensor, clipped: Tensor, mask: Tensor) -> Tensor:
    """``mask`` without the highlights and their surroundings, if they are small, clip and leave enough.

    A camera compresses a light streak into a line with sharp sides, which favours the no-blur solution.
    """
    image = image.detach()
    bright = F.max_pool2d(image.amax(1, keepdim=True) * mask, _CELL, ceil_mode=True) > _SHOULDER
    near = F.max_pool2d(bright.to(image.dtype), 5, 1, 2)
    window = [min(_CELL, side) for side in image.shape[-2:]]
    grey, inside = (F.avg_pool2d(plane, window, ceil_mode=True) for plane in (to_grey(image), mask.detach()))

    def covered(amount: Tensor) -> Tensor:
        return (amount * near).sum((2, 3), keepdim=True) / (amount.sum((2, 3), keepdim=True) + 1e-9)

    spared = (covered(inside) < _MOST_AREA) & (
        covered(inside * torch.hypot(*forward_differences(grey))) < _MOST_EDGES
    )
    scattered = bright.sum((2, 3), keepdim=True) < _MOST_FILLED * near.sum((2, 3), keepdim=True)
    clips = (clipped * mask).mean((2, 3), keepdim=True) > 1e-4
    return mask * (1 - F.interpolate(near * (spared & scattered & clips), size=image.shape[-2:]))
