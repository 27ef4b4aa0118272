"""Sliding windows, and the tiles that bound their memory. Borders are reflected."""

import math
from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import fold_windows, shifts

VALUES_AT_ONCE = 2**22


def check_positive(**values: float) -> None:
    """Refuse, by its name, a setting that is not a positive finite number."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive, got {value}")


def window_radius(size: int, name: str = "size") -> int:
    """Half of a window's side, which must be odd."""
    if not isinstance(size, int) or size < 1 or size % 2 == 0:
        raise ValueError(f"{name} must be a positive odd number of pixels, got {size}")
    return size // 2


def trim(image: Tensor, margin: int) -> Tensor:
    """Undo a padding of ``margin`` on every side."""
    height, width = image.shape[-2:]
    return image.narrow(-2, margin, height - 2 * margin).narrow(-1, margin, width - 2 * margin)


def slide(image: Tensor, size: int, combine: Callable[[Tensor, Tensor], Tensor]) -> Tensor:
    """``fold_windows`` for the window round every pixel."""
    return fold_windows(pad(image, window_radius(size)), size, combine)


def box_mean(image: Tensor, size: int) -> Tensor:
    """The mean of each size x size window, for any number of channels and any range of values."""
    return slide(image, size, torch.add) / size**2


def local_moments(image: Tensor, size: int) -> tuple[Tensor, Tensor]:
    """The mean and the variance of each size x size window."""
    # Squares of centred values lose fewer digits.
    level = image.mean((2, 3), keepdim=True)
    centred = image - level
    mean = box_mean(centred, size)
    return mean + level, (box_mean(centred.square(), size) - mean.square()).clamp_min(0)


def gaussian_mean(image: Tensor, sigma: float) -> Tensor:
    """Smooth with a Gaussian cut at three deviations. For small ones this is faster than an FFT."""
    check_positive(sigma=sigma)
    radius = math.ceil(3 * sigma)
    weights = [math.exp(-0.5 * (offset / sigma) ** 2) for offset in range(-radius, radius + 1)]
    image = pad(image, radius)
    for dim in (-2, -1):
        views = shifts(image, len(weights), dim)
        image = torch.zeros_like(views[0])
        for shifted, weight in zip(views, weights, strict=True):
            image.add_(shifted, alpha=weight / sum(weights))
    return image


def in_tiles(
    function: Callable[..., Tensor],
    images: Sequence[Tensor],
    margin: int,
    cost: int,
    settings: Sequence[Tensor] = (),
) -> Tensor:
    """Run a local ``function`` on tiles of equally sized images, and join its results without seams.

    It is given each image's tile with ``margin`` more pixels on every side, then its images' rows of each of
    ``settings``, and returns the tile without the margin. ``cost`` is how many values it holds at once for
    one input value; tiles are cut so that this comes to ``VALUES_AT_ONCE``.
    """
    _, channels, height, width = images[0].shape
    pixels = max(1, VALUES_AT_ONCE // (channels * cost))
    rows = math.ceil(height / math.ceil(height / math.isqrt(pixels)))
    columns = math.ceil(width / math.ceil(width / (pixels // rows)))

    def run(padded: Sequence[Tensor], own_settings: Sequence[Tensor]) -> Tensor:
        def tile(top: int, left: int) -> Tensor:
            tall, wide = min(rows, height - top) + 2 * margin, min(columns, width - left) + 2 * margin
            return function(*(x.narrow(2, top, tall).narrow(3, left, wide) for x in padded), *own_settings)

        lefts = range(0, width, columns)
        return torch.cat([torch.cat([tile(top, x) for x in lefts], 3) for top in range(0, height, rows)], 2)

    count = max(1, pixels // (height * width))
    groups = zip(*(tensor.split(count) for tensor in (*images, *settings)), strict=True)
    return torch.cat([run([pad(x, margin) for x in g[: len(images)]], g[len(images) :]) for g in groups])
