"""Borders: no image is periodic, but every FFT assumes one."""

from collections.abc import Sequence
from typing import Literal

import torch
from torch import Tensor
from torch.nn import functional as F

Border = Literal["reflect", "symmetric", "replicate", "circular", "constant"]


def _source_indices(size: int, before: int, after: int, border: str, device: torch.device) -> Tensor:
    index = torch.arange(-before, size + after, device=device)
    if border == "replicate" or size == 1:
        return index.clamp(0, size - 1)
    if border == "circular":
        return index % size
    period = 2 * size - 2 if border == "reflect" else 2 * size
    index = index % period
    return torch.minimum(index, period - index - int(border == "symmetric"))


def pad(image: Tensor, margins: int | Sequence[int], border: Border = "reflect") -> Tensor:
    """Extend an image on its four sides. Gradients reach the image.

    Args:
        image: (B, C, H, W), on any scale.
        margins: pixels on every side, or (left, right, top, bottom). They may exceed the image's own size.
        border: ``reflect`` mirrors about the edge pixel and ``symmetric`` about the edge itself, as in NumPy.
            ``replicate`` repeats the edge pixel, ``circular`` wraps round, and ``constant`` is zero.

    Returns:
        (B, C, top + H + bottom, left + W + right).

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import pad
        >>> pad(torch.tensor([[[[1.0, 2.0, 3.0]]]]), (2, 0, 0, 0)).flatten().tolist()
        [3.0, 2.0, 1.0, 2.0, 3.0]
    """
    if border not in ("reflect", "symmetric", "replicate", "circular", "constant"):
        raise ValueError(
            f"unknown border {border!r}; choose reflect, symmetric, replicate, circular or constant"
        )
    left, right, top, bottom = (margins,) * 4 if isinstance(margins, int) else margins
    height, width = image.shape[-2:]
    fits = max(left, right) < width and max(top, bottom) < height
    if border == "constant" or (fits and border != "symmetric"):
        return F.pad(image, (left, right, top, bottom), mode=border)
    rows = _source_indices(height, top, bottom, border, image.device)
    columns = _source_indices(width, left, right, border, image.device)
    return image.index_select(-2, rows).index_select(-1, columns)


def _bridge(image: Tensor, gap: int, dim: int) -> Tensor:
    if gap == 0:
        return image
    blend = torch.arange(1, gap + 1, dtype=image.dtype, device=image.device) / (gap + 1)
    blend = (0.5 - 0.5 * torch.cos(torch.pi * blend)).view(-1, *[1] * (-1 - dim))
    return torch.cat([image, torch.lerp(image.narrow(dim, -1, 1), image.narrow(dim, 0, 1), blend)], dim)


def wrap_smoothly(image: Tensor, shape: Sequence[int]) -> Tensor:
    """Extend an image down and to the right, blending each edge into the opposite one by a raised cosine.

    The result is periodic without a jump, and ``[..., :H, :W]`` of it is the image. Gradients reach the
    image.

    Args:
        image: (..., H, W).
        shape: ends in the new height and width, at least (H, W).

    Returns:
        The image with the last two sizes of ``shape``.
    """
    image = _bridge(image, shape[-1] - image.shape[-1], -1)
    return _bridge(image, shape[-2] - image.shape[-2], -2)
