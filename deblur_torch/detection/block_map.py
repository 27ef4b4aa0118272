"""The three-block blur map of Askari Javaran's thesis on deblurring one moving object (section 3.3)."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.metrics.reblurring import magnitude_power, reblur
from deblur_torch.ops import pad, to_grey
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.dct import dct_matrix
from deblur_torch.ops.padding import Border

_VALUES_AT_ONCE = 2**18
_STRIDES_PER_BLOCK = 5


def _block_ratios(
    grey: Tensor, size: int, length: int, stride: int, exponent: float, border: Border
) -> Tensor:
    """beta of the blocks centred on every ``stride``-th pixel, up to the first at or past the far edge."""
    height, width = grey.shape[-2:]
    reach = size // 2
    padded = pad(grey, (reach, reach + (1 - width) % stride, reach, reach + (1 - height) % stride))
    basis = dct_matrix(size, grey.dtype, grey.device).T
    identity = torch.eye(size, dtype=grey.dtype, device=grey.device).view(1, 1, size, size)
    reblurred_basis = reblur(identity, length, border).view(size, size) @ basis

    def ratios(strips: Tensor) -> Tensor:
        """(B, 1, R, W, size) strips, whose vertical transform all of a row's blocks share."""
        blocks = (strips @ basis).unfold(3, size, stride)
        at_once = max(1, _VALUES_AT_ONCE // (blocks.numel() // blocks.shape[3]))
        parts = []
        for part in map(Tensor.contiguous, blocks.split(at_once, 3)):
            reblurred, plain = (
                magnitude_power(part @ matrix, exponent).sum((-2, -1)) for matrix in (reblurred_basis, basis)
            )
            parts.append(reblurred / plain)
        return torch.cat(parts, 3)

    rows_at_once = max(1, _VALUES_AT_ONCE * stride // (len(grey) * padded.shape[-1] * size**2))
    groups = padded.unfold(2, size, stride).split(rows_at_once, 2)
    return torch.cat([ratios(strips) for strips in groups], 2) ** (1 / exponent)


@image_operator
def blur_map(
    image: Tensor,
    *,
    blocks: Sequence[int] = (45, 19, 9),
    lengths: Sequence[int] | None = None,
    stride: int | None = None,
    exponent: float = 0.8,
    border: Border = "constant",
) -> Tensor:
    """The thesis's blur map: the mean ``metrics.reblur_ratio`` of the blocks centred on each pixel.

    Equation 3-13 of Askari Javaran's thesis on deblurring one moving object. Flat bright areas score high
    whether blurred or not. Gradients reach the image; without them, the working memory beyond a few copies of
    the image is a few megabytes.

    Args:
        image: (B, C, H, W) in [0, 1].
        blocks: their sides in pixels, odd and 3 or more.
        lengths: of each block's horizontal re-blur in pixels, odd. None takes the thesis's 15, 11 and 7 for
            its three sizes, and the same logarithmic rule for others.
        stride: the spacing in pixels of the grid on which the map is computed, and from which it is
            interpolated. 1 is exact, and None is about a fifth of each block.
        exponent: p of the norm, over 0. The thesis has 0.8.
        border: what a block's re-blur sees outside that block, as in ``ops.pad``.

    Returns:
        (B, 1, H, W); higher is blurrier. It can pass 1.

    Examples:
        >>> import torch
        >>> from deblur_torch.detection import blur_map
        >>> blur_map(torch.rand(1, 3, 24, 32), blocks=(9,)).shape
        torch.Size([1, 1, 24, 32])
    """
    if not blocks or any(size < 3 or size % 2 == 0 for size in blocks):
        raise ValueError(f"blocks must be odd sizes from 3 up, got {list(blocks)}")
    if lengths is None:
        lengths = [max(3, 2 * round(2.5 * math.log(size) - 2.5) + 1) for size in blocks]
    if len(lengths) != len(blocks):
        raise ValueError(f"got {len(blocks)} blocks but {len(lengths)} re-blur lengths")
    if stride is not None and stride < 1:
        raise ValueError(f"stride must be at least 1, got {stride}")
    grey = to_grey(image)
    total = torch.zeros_like(grey)
    for size, length in zip(blocks, lengths, strict=True):
        step = stride or math.ceil(size / _STRIDES_PER_BLOCK)
        coarse = _block_ratios(grey, size, length, step, exponent, border)
        shape = [(side - 1) * step + 1 for side in coarse.shape[-2:]]
        fine = F.interpolate(coarse, shape, mode="bilinear", align_corners=True)
        total = total + fine.narrow(2, 0, grey.shape[2]).narrow(3, 0, grey.shape[3])
    return total / len(blocks)
