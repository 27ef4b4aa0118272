"""Resampling and image pyramids."""

from collections.abc import Sequence

from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.precision import full_precision

_LARGEST_FACTOR = 40
"""CUDA's antialiasing runs out of shared memory from a factor of about 94, or 47 in double precision."""


@full_precision
def resize(image: Tensor, shape: Sequence[int]) -> Tensor:
    """Resample bilinearly, with antialiasing if a side shrinks. Gradients reach the image.

    On every device, a side that shrinks more than 40 times does so in steps.

    Args:
        image: (B, C, h, w), on any scale.
        shape: ends in the (H, W) of the result.

    Returns:
        (B, C, H, W). If the size is unchanged, this is the input itself.
    """
    size = (shape[-2], shape[-1])
    if size == image.shape[-2:]:
        return image
    between = [
        min(old, max(new, 1) * _LARGEST_FACTOR) for old, new in zip(image.shape[-2:], size, strict=True)
    ]
    image = resize(image, between)
    shrinks = size[0] < image.shape[-2] or size[1] < image.shape[-1]
    return F.interpolate(image, size=size, mode="bilinear", antialias=shrinks)


def scaled_shape(shape: Sequence[int], scale: float) -> list[int]:
    """The height and width, from the end of ``shape``, of a copy at ``scale``. Neither is under 1."""
    return [max(1, round(side * scale)) for side in shape[-2:]]


def rescale(image: Tensor, scale: float) -> Tensor:
    """Resize both sides by a factor, to at least one pixel."""
    return resize(image, scaled_shape(image.shape, scale))


def pyramid(image: Tensor, levels: int, factor: float = 0.5**0.5) -> list[Tensor]:
    """An image pyramid, each level resized from the image itself. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1].
        levels: how many copies.
        factor: the ratio of the sides of neighbouring levels, under 1.

    Returns:
        A list of images, the coarsest first and the input last.

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import pyramid
        >>> [level.shape[-1] for level in pyramid(torch.zeros(1, 1, 16, 16), 3, factor=0.5)]
        [4, 8, 16]
    """
    return [rescale(image, factor**level) for level in reversed(range(levels))]
