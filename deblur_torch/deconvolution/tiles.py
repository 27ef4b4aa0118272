"""Overlapping tiles, so that a large photo is deconvolved in bounded memory."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.constants import is_tracing

_SIDES = (1280, 2048)
_SIDE_IN_KERNELS = 20


@dataclass(frozen=True)
class Tiling:
    """Equal tiles along one axis. Neighbours share at least ``overlap`` pixels."""

    length: int
    starts: tuple[int, ...]
    overlap: int

    @classmethod
    def of(cls, size: int, kernel_size: int, longest: int | None) -> "Tiling":
        """A tile is poor within about a kernel of its edge, so the overlap is wider than two kernels."""
        overlap = 2 * kernel_size + 48
        if longest is None:
            longest = min(max(_SIDE_IN_KERNELS * kernel_size, _SIDES[0]), _SIDES[1] - kernel_size)
        count = max(1, math.ceil((size - overlap) / (max(longest, 2 * overlap) - overlap)))
        length = math.ceil((size + (count - 1) * overlap) / count)
        return cls(
            length, tuple((size - length) * index // max(count - 1, 1) for index in range(count)), overlap
        )

    def fade(self, index: int, like: Tensor) -> Tensor:
        """A tile's (length,) weights. They cross over in the middle third of each overlap, and sum to 1."""
        position = torch.arange(self.length, dtype=like.dtype, device=like.device) + self.starts[index]

        def risen(tile: int) -> Tensor:
            if tile in (0, len(self.starts)):
                return torch.full_like(position, tile == 0)
            middle = (self.starts[tile] + self.starts[tile - 1] + self.length - 1) / 2
            return 0.5 + 0.5 * torch.sin(torch.pi * ((position - middle) * 3 / self.overlap).clamp(-0.5, 0.5))

        return risen(index) - risen(index + 1)


def add_tile(total: Tensor, tile: Tensor, weights: Tensor, top: int, left: int) -> Tensor:
    """``total``, which is used up, plus the weighted tile at this corner. A trace writes to no view."""
    height, width = tile.shape[-2:]
    if is_tracing():
        margins = (left, total.shape[3] - left - width, top, total.shape[2] - top - height)
        return total + F.pad(tile * weights, margins)
    total.narrow(2, top, height).narrow(3, left, width).addcmul_(tile, weights)
    return total


def blend_tiles(restore: Callable[[Tensor], Tensor], image: Tensor, rows: Tiling, columns: Tiling) -> Tensor:
    """Run ``restore`` on each tile of the image, and fade the results into one another."""
    if len(rows.starts) == len(columns.starts) == 1:
        return restore(image)
    result = torch.zeros_like(image)
    for row, top in enumerate(rows.starts):
        for column, left in enumerate(columns.starts):
            tile = restore(image.narrow(2, top, rows.length).narrow(3, left, columns.length))
            weights = rows.fade(row, image).unsqueeze(1) * columns.fade(column, image)
            result = add_tile(result, tile, weights, top, left)
    return result
