"""Resampling and image pyramids."""

from collections.abc import Sequence

from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.precision import full_precision


@full_precision
def resize(image: Tensor, shape: Sequence[int]) -> Tensor:
    """Resample (B, C, H, W) bilinearly to the last two sizes of ``shape``, without aliasing."""
    size = (shape[-2], shape[-1])
    if size == image.shape[-2:]:
        return image
    shrinks = size[0] < image.shape[-2] or size[1] < image.shape[-1]
    return F.interpolate(image, size=size, mode="bilinear", antialias=shrinks)


def rescale(image: Tensor, scale: float) -> Tensor:
    """Resize both sides by a factor, to at least one pixel."""
    return resize(image, [max(1, round(side * scale)) for side in image.shape[-2:]])


def pyramid(image: Tensor, levels: int, factor: float = 0.5**0.5) -> list[Tensor]:
    """``levels`` copies of the image, coarsest first and the image itself last."""
    return [rescale(image, factor**level) for level in reversed(range(levels))]
