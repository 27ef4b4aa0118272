"""Sums and maxima over windows, from shifted views. On a CPU, torch's pooling is many times slower."""

import functools
from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional as F


def shifts(image: Tensor, size: int, dim: int) -> list[Tensor]:
    """The ``size`` views that a window of that length sees as it slides along ``dim``."""
    return [image.narrow(dim, start, image.shape[dim] - size + 1) for start in range(size)]


def fold_windows(image: Tensor, size: int, combine: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
    """Fold each size x size window that lies wholly inside with an associative operation, axis by axis."""
    for dim in (-2, -1):
        image = functools.reduce(combine, shifts(image, size, dim))
    return image


def window_mean(image: Tensor, size: int) -> Tensor:
    """``avg_pool2d(image, size, stride=1)``."""
    return fold_windows(image, size, torch.add) / size**2


def block_mean(image: Tensor, size: int) -> Tensor:
    """``avg_pool2d(image, size)``."""
    for dim in (-2, -1):
        blocks = image.narrow(dim, 0, image.shape[dim] // size * size).unflatten(dim, (-1, size))
        image = functools.reduce(torch.add, blocks.unbind(dim))
    return image / size**2


def widened(planes: Tensor, reach: int) -> Tensor:
    """(B, C, H, W) float planes dilated by a square of ``reach`` pixels to each side."""
    planes = F.pad(planes, [reach] * 4, value=-torch.inf)
    for dim in (-2, -1):
        covered = 1
        while (step := min(covered, 2 * reach + 1 - covered)) > 0:
            length, covered = planes.shape[dim] - step, covered + step
            planes = torch.maximum(planes.narrow(dim, 0, length), planes.narrow(dim, step, length))
    return planes
