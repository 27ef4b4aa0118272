"""Rank filters over a square window.

After Gonzalez and Woods, "Digital Image Processing", section 5.3, whose equation numbers these are. Gradients
reach the pixels that are picked. Without gradients the memory is at most 192 MiB and five copies of the
padded image, for any window up to 2047 pixels: windows are sorted a tile at a time.
"""

import torch
from torch import Tensor

from deblur_torch.filters.windows import in_tiles, slide, trim, window_radius
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.pooling import fold_windows, shifts

_LARGEST_SELECTED = 7


def _windows(tile: Tensor, size: int) -> Tensor:
    return tile.unfold(2, size, 1).unfold(3, size, 1).flatten(4)


def _median_of_tile(tile: Tensor, size: int) -> Tensor:
    """Small windows use forgetful selection, which is all minima and maxima and many times faster.

    Among more than half of the values, neither the lowest nor the highest can be the median. So both are
    dropped, the next value joins, and so on until one is left.
    """
    if size == 1 or size > _LARGEST_SELECTED:
        return _windows(tile, size).median(-1).values
    waiting = [value for rows in shifts(tile, size, 2) for value in shifts(rows, size, 3)]
    held = [waiting.pop() for _ in range(size**2 // 2 + 1)]
    while waiting:
        low, added = held.pop(), waiting.pop()
        low, high = torch.minimum(low, added), torch.maximum(low, added)
        for index, value in enumerate(held):
            low, value = torch.minimum(low, value), torch.maximum(low, value)
            high, held[index] = torch.maximum(high, value), torch.minimum(high, value)
    return held[0]


@image_operator
def median(image: Tensor, size: int = 3) -> Tensor:
    """The median of each window, which removes salt and pepper.

    Gonzalez and Woods, "Digital Image Processing", equation 5-27. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.

    Returns:
        (B, C, H, W). Gradients reach the pixels that are picked.

    Examples:
        >>> import torch
        >>> from deblur_torch.filters import median
        >>> salt = torch.nn.functional.pad(torch.ones(1, 1, 1, 1), (2, 2, 2, 2))
        >>> median(salt).max()
        tensor(0.)
    """
    return in_tiles(lambda tile: _median_of_tile(tile, size), [image], window_radius(size), size**2)


@image_operator
def maximum(image: Tensor, size: int = 3) -> Tensor:
    """The brightest value of each window, which removes pepper.

    Gonzalez and Woods, "Digital Image Processing", equation 5-28. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.

    Returns:
        (B, C, H, W). Gradients reach the pixels that are picked.
    """
    return slide(image, size, torch.maximum)


@image_operator
def minimum(image: Tensor, size: int = 3) -> Tensor:
    """The darkest value of each window, which removes salt.

    Gonzalez and Woods, "Digital Image Processing", equation 5-29. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.

    Returns:
        (B, C, H, W). Gradients reach the pixels that are picked.
    """
    return slide(image, size, torch.minimum)


@image_operator
def midpoint(image: Tensor, size: int = 3) -> Tensor:
    """``(maximum + minimum) / 2`` of each window, which suits uniform noise.

    Gonzalez and Woods, "Digital Image Processing", equation 5-30. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.

    Returns:
        (B, C, H, W). Gradients reach the pixels that are picked.
    """
    return (maximum(image, size) + minimum(image, size)) / 2


@image_operator
def alpha_trimmed_mean(image: Tensor, size: int = 5, trimmed: int | None = None) -> Tensor:
    """The mean of each window without its ``trimmed / 2`` lowest and as many highest values.

    Gonzalez and Woods, "Digital Image Processing", equation 5-31. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.
        trimmed: an even number under ``size^2``. None leaves out about half of the values.

    Returns:
        (B, C, H, W). Gradients reach the pixels that are kept.
    """
    radius = window_radius(size)
    trimmed = 2 * (size**2 // 4) if trimmed is None else trimmed
    if trimmed % 2 or not 0 <= trimmed < size**2:
        raise ValueError(f"trimmed must be an even number from 0 to {size**2 - 1}, got {trimmed}")

    def filter_tile(tile: Tensor) -> Tensor:
        return _windows(tile, size).sort(-1).values.narrow(-1, trimmed // 2, size**2 - trimmed).mean(-1)

    return in_tiles(filter_tile, [image], radius, size**2)


@image_operator
def adaptive_median(image: Tensor, largest: int = 7) -> Tensor:
    """Remove dense salt and pepper, and keep the other pixels.

    A window grows from 3 pixels until its median lies strictly between its extremes. The pixel is kept if it
    does too, and otherwise becomes that median. Where no window up to ``largest`` will do, the last median is
    used. Gonzalez and Woods, "Digital Image Processing", section 5.3.

    Args:
        image: (B, C, H, W) in [0, 1].
        largest: the side of the largest window in pixels, odd.

    Returns:
        (B, C, H, W). Gradients reach the pixels that are picked.
    """
    radius = window_radius(largest, "largest")

    def filter_tile(tile: Tensor) -> Tensor:
        centre = result = trim(tile, radius)
        for size in range(largest, 1, -2):
            near = trim(tile, radius - size // 2)
            low, high = (fold_windows(near, size, extreme) for extreme in (torch.minimum, torch.maximum))
            middle = _median_of_tile(near, size)
            choice = torch.where((low < centre) & (centre < high), centre, middle)
            result = torch.where(
                (low < middle) & (middle < high), choice, middle if size == largest else result
            )
        return result

    return in_tiles(filter_tile, [image], radius, largest**2)
