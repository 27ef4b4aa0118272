"""Impulse removal by repeated medians. Gradients reach the values that are picked, not the choice of them."""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from deblur_torch.enhancement.impulses.detectors import (
    block_impulses,
    find_polarity,
    mean_block_deviation,
    scan_impulses,
)
from deblur_torch.filters.rank import median
from deblur_torch.filters.windows import check_positive
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.constants import is_tracing


def _multi_pass(
    image: Tensor, detect: Callable[[Tensor], Tensor], size: int, stop: float, passes: int
) -> Tensor:
    def one_pass(current: Tensor) -> Tensor:
        return torch.where(detect(current), median(current, size), current)

    check_positive(passes=passes)
    result = one_pass(image)
    for _ in range(passes - 1):
        following = one_pass(result)
        improves = mean_block_deviation(following) < stop * mean_block_deviation(result)
        if not is_tracing() and not improves.any():
            break
        result = torch.where(improves, following, result)
    return result


@image_operator
def remove_by_scan(
    image: Tensor,
    *,
    threshold: float = 24 / 255,
    c1: float | None = None,
    polarity: str = "auto",
    size: int = 5,
    stop: float = 0.95,
    passes: int = 8,
) -> Tensor:
    """Replace what ``scan_impulses`` finds by the median, pass after pass.

    After Zare and Mohammadzadeh, "Removing impulse noise by estimating its spatial distribution".

    Args:
        image: (B, C, H, W) in [0, 1].
        threshold: the least rise that marks an impulse, on the scale [0, 1]. The paper has 24 of 255.
        c1: if given, the threshold is this many times the input's mean block deviation.
        polarity: ``bright``, ``dark``, ``both``, or ``auto`` to take it from ``estimate_impulse_rates``.
        size: the side of the median's window in pixels, odd.
        stop: a further pass is kept while it lowers the mean deviation of 8x8 blocks under this share of what
            it was. The paper has 0.95.
        passes: the most passes.

    Returns:
        (B, C, H, W). Gradients reach the values that are picked, not the choice of them.
    """
    least = threshold if c1 is None else c1 * mean_block_deviation(image)
    detect = partial(scan_impulses, threshold=least, polarity=find_polarity(image, polarity))
    return _multi_pass(image, detect, size, stop, passes)


@image_operator
def remove_by_blocks(
    image: Tensor,
    *,
    c2: float = 0.15,
    polarity: str = "auto",
    size: int = 5,
    stop: float = 0.95,
    passes: int = 8,
) -> Tensor:
    """Replace what ``block_impulses`` finds by the median, pass after pass.

    After Zare and Mohammadzadeh, "Removing impulse noise by estimating its spatial distribution".

    Args:
        image: (B, C, H, W) in [0, 1].
        c2: the threshold in standard deviations of a block. The paper has 0.15.
        polarity: ``bright``, ``dark``, ``both``, or ``auto`` to take it from ``estimate_impulse_rates``.
        size: the side of the median's window in pixels, odd.
        stop: a further pass is kept while it lowers the mean deviation of 8x8 blocks under this share of what
            it was. The paper has 0.95.
        passes: the most passes.

    Returns:
        (B, C, H, W). Gradients reach the values that are picked, not the choice of them.
    """
    detect = partial(block_impulses, c2=c2, polarity=find_polarity(image, polarity))
    return _multi_pass(image, detect, size, stop, passes)


@image_operator
def two_pass_median(image: Tensor, *, size: int = 5) -> Tensor:
    """The two-pass median filter (TPMF), ``median(median(image))``.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the side of the median's window in pixels, odd.

    Returns:
        (B, C, H, W). Gradients reach the values that are picked.
    """
    return median(median(image, size), size)


def _false_alarms(change: Tensor, dim: int, tolerance: float, surplus: float) -> Tensor:
    """In each line along ``dim`` with unusually many changes, the smallest of them."""
    changed = change > 0
    share = changed.to(change.dtype).mean(dim, keepdim=True)
    deviation, mean = torch.std_mean(share, (2, 3), correction=0, keepdim=True)
    count = ((share - mean + surplus * deviation) * change.shape[dim]).round()
    rank = change.masked_fill(~changed, torch.inf).argsort(dim=dim, stable=True).argsort(dim)
    return changed & (share - mean > tolerance * deviation + 1e-6) & (rank < count)


@image_operator
def adaptive_two_pass_median(
    image: Tensor, *, size: int = 5, tolerance: float = 1.0, surplus: float = 1.0
) -> Tensor:
    """Two medians, which spare the pixels that the first is likely to have changed by mistake (ATPMF).

    The idea is that of Xu, Miller, Chen and Sarhadi, "Adaptive two-pass rank order filter to remove impulse
    noise in highly corrupted images": impulses fall evenly, so a row or column in which the first median
    changed unusually many pixels holds false alarms. Here that is a share over ``tolerance`` deviations above
    the mean. The line's smallest changes are undone until its share is ``surplus`` deviations under the mean,
    and the second median leaves those pixels alone.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the side of the median's window in pixels, odd.
        tolerance: in standard deviations of the lines' shares of changed pixels.
        surplus: in the same unit.

    Returns:
        (B, C, H, W). Gradients reach the values that are picked, not the choice of them.
    """
    first = median(image, size)
    change = (image - first).detach().abs()
    spared = _false_alarms(change, 2, tolerance, surplus) | _false_alarms(change, 3, tolerance, surplus)
    return torch.where(spared, image, median(torch.where(spared, image, first), size))
