"""The two masks of the local pipeline in Askari Javaran's thesis (sections 6.3 and 6.4).

Both take a (B, 1, H, W) float mask, cut it at 0.5, and pass no gradients. The frame's edge is not an edge
of the object.
"""

import torch
from torch import Tensor

from deblur_torch.ops import convolve
from deblur_torch.ops.checks import image_operator


@image_operator
def erode_mask(image: Tensor, radius: int = 5) -> Tensor:
    """Erosion by a disk, which leaves the pixels that are not mixed with the background.

    It counts outside pixels by an FFT, so time and memory do not grow with the disk. No gradients.

    Args:
        image: a mask, (B, 1, H, W) floats, cut at 0.5. The frame's edge is not an edge of the object.
        radius: the disk's, in pixels.

    Returns:
        (B, 1, H, W) zeros and ones.
    """
    if radius < 0:
        raise ValueError(f"radius must be zero or more, got {radius}")
    squares = torch.arange(-radius, radius + 1, device=image.device).square()
    disk = squares.unsqueeze(1) + squares <= radius**2
    return (convolve((image <= 0.5).to(image.dtype), disk, "constant") < 0.5).to(image.dtype)


@image_operator
def feather_mask(image: Tensor, width: int = 10) -> Tensor:
    """Soften a mask inwards: the mean of its erosions by radii from 1 to ``width``. No gradients.

    Args:
        image: a mask, (B, 1, H, W) floats, cut at 0.5. The frame's edge is not an edge of the object.
        width: of the ramp in pixels.

    Returns:
        (B, 1, H, W) weights, which rise evenly from 0 on the mask's outermost pixels to 1.
    """
    if width < 1:
        raise ValueError(f"width must be at least 1, got {width}")
    total = torch.zeros_like(image)
    for radius in range(1, width + 1):
        total += erode_mask(image, radius)
    return total / width
