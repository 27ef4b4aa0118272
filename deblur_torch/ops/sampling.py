"""Reading an image at a displaced position for each pixel, and the adjoint of that."""

import torch
from torch import Tensor
from torch.nn import functional as F


def _positions(offset: Tensor, origin: tuple[int, int] = (0, 0)) -> tuple[Tensor, Tensor]:
    rows, columns = (
        torch.arange(start, start + side, dtype=offset.dtype, device=offset.device)
        for start, side in zip(origin, offset.shape[-2:], strict=True)
    )
    return offset.select(1, 0) + columns, offset.select(1, 1) + rows.unsqueeze(1)


def sample_at(
    image: Tensor, offset: Tensor, border: str = "border", origin: tuple[int, int] = (0, 0)
) -> Tensor:
    """``image(p + offset(p))`` by bilinear interpolation.

    Args:
        image: (B, C, H, W).
        offset: (B, 2, h, w) as x and y in pixels, for the window whose top left corner is ``origin``.
        border: ``"border"`` repeats the edge pixels and ``"zeros"`` reads zero outside.
        origin: row and column.

    Returns:
        (B, C, h, w).
    """
    x, y = _positions(offset, origin)
    height, width = image.shape[-2:]
    grid = torch.stack([x.mul_(2 / width).add_(1 / width - 1), y.mul_(2 / height).add_(1 / height - 1)], 1)
    grid = grid.permute(0, 2, 3, 1)
    return F.grid_sample(image, grid, "bilinear", border, align_corners=False)


def splat_at(image: Tensor, offset: Tensor) -> Tensor:
    """The adjoint of ``sample_at`` with repeated edges: each pixel is spread round ``p + offset(p)``."""
    height, width = image.shape[-2:]
    x, y = _positions(offset)
    x, y = x.clamp(0, width - 1), y.clamp(0, height - 1)
    left, top = x.detach().floor(), y.detach().floor()
    total = torch.zeros_like(image).flatten(2)
    for row, row_share in ((top, 1 - (y - top)), ((top + 1).clamp(max=height - 1), y - top)):
        for column, share in ((left, 1 - (x - left)), ((left + 1).clamp(max=width - 1), x - left)):
            index = (row.long() * width + column.long()).flatten(1).unsqueeze(1).expand_as(total)
            total = total.scatter_add(2, index, (image * (row_share * share).unsqueeze(1)).flatten(2))
    return total.view(image.shape)
