"""Two detectors of impulse noise.

After Zare and Mohammadzadeh, "Removing impulse noise by estimating its spatial distribution".

Each gives a boolean map of the image's shape, so no gradients pass. ``polarity`` is ``bright``, ``dark``,
``both``, or ``auto`` to take it from ``estimate_impulse_rates``; the paper takes it as known.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.enhancement.impulses.default import estimate_impulse_rates
from deblur_torch.filters.windows import check_positive
from deblur_torch.ops.checks import image_operator, per_image

Polarity = str | tuple[Tensor, Tensor]
"""A name, or whether each image has bright and dark impulses, as ``find_polarity`` gives it."""

_POLARITIES = {"bright": (True, False), "dark": (False, True), "both": (True, True)}
_LEAST_SHARE = 0.25
_ROUNDING = 1e-6


def find_polarity(image: Tensor, polarity: Polarity) -> tuple[Tensor, Tensor]:
    """Whether to look for bright and for dark impulses, each (B, 1, 1, 1) booleans."""
    if not isinstance(polarity, str):
        return polarity
    if polarity == "auto":
        bright, dark = (rate.view(-1, 1, 1, 1) for rate in estimate_impulse_rates(image.detach()))
        return bright >= _LEAST_SHARE * (bright + dark), dark >= _LEAST_SHARE * (bright + dark)
    if polarity not in _POLARITIES:
        raise ValueError(f"unknown polarity {polarity!r}; choose auto, {', '.join(_POLARITIES)}")
    bright, dark = (per_image(wanted, image).bool() for wanted in _POLARITIES[polarity])
    return bright, dark


def _block_moments(image: Tensor, block: int) -> tuple[Tensor, Tensor]:
    """The mean and deviation of each block; those at the far edges may be smaller."""
    check_positive(block=block)
    mean = F.avg_pool2d(image, block, ceil_mode=True)
    squares = (image - _per_pixel(mean, block, image)).square()
    return mean, F.avg_pool2d(squares, block, ceil_mode=True).sqrt()


def _per_pixel(blocks: Tensor, block: int, image: Tensor) -> Tensor:
    for dim in (2, 3):
        blocks = blocks.repeat_interleave(block, dim).narrow(dim, 0, image.shape[dim])
    return blocks


def mean_block_deviation(image: Tensor, block: int = 8) -> Tensor:
    """The paper's measure of roughness, (B, 1, 1, 1), without gradients."""
    return _block_moments(image.detach(), block)[1].mean((1, 2, 3), keepdim=True)


def _scan(image: Tensor, threshold: Tensor) -> Tensor:
    """From left to right, whether the last steep rise came after the last fall."""
    steps = F.pad(image.diff(dim=3), (1, 0))
    position = torch.arange(image.shape[3], dtype=torch.int32, device=image.device)
    rise, fall = ((position * event).cummax(3).values for event in (steps > threshold, steps < -_ROUNDING))
    return rise > fall


@image_operator
def scan_impulses(
    image: Tensor, threshold: float | Tensor = 24 / 255, *, polarity: Polarity = "auto"
) -> Tensor:
    """Detect impulses by scan labelling in four directions; a value that any scan marks is an impulse.

    A scan starts clean. A rise over ``threshold`` marks a bright impulse, a fall marks a clean value, and a
    smaller rise inherits the label before it. Dark impulses are found on the negative. After Zare and
    Mohammadzadeh, "Removing impulse noise by estimating its spatial distribution".

    Args:
        image: (B, C, H, W) in [0, 1].
        threshold: on the scale [0, 1], a number or (B,). The paper has 24 of 255.
        polarity: ``bright``, ``dark``, ``both``, or ``auto`` to take it from ``estimate_impulse_rates``.

    Returns:
        (B, C, H, W) booleans, so no gradients pass.
    """
    least = per_image(threshold, image, "threshold") + _ROUNDING
    found = torch.zeros_like(image, dtype=torch.bool)
    for sign, wanted in zip((1, -1), find_polarity(image, polarity), strict=True):
        rows = sign * image.detach()
        across, down = (
            _scan(x, least) | _scan(x.flip(3), least).flip(3) for x in (rows, rows.mT.contiguous())
        )
        found = found | (wanted & (across | down.mT))
    return found


@image_operator
def block_impulses(image: Tensor, c2: float = 0.15, *, block: int = 8, polarity: Polarity = "auto") -> Tensor:
    """Detect impulses as values over ``mean + c2 deviation`` of their block, or as far under it if dark.

    With both polarities this marks most of the image: the method suits impulses of one sign. After Zare and
    Mohammadzadeh, "Removing impulse noise by estimating its spatial distribution".

    Args:
        image: (B, C, H, W) in [0, 1].
        c2: the threshold in standard deviations of a block. The paper has 0.15.
        block: a block's side in pixels.
        polarity: ``bright``, ``dark``, ``both``, or ``auto`` to take it from ``estimate_impulse_rates``.

    Returns:
        (B, C, H, W) booleans, so no gradients pass.
    """
    bright, dark = find_polarity(image, polarity)
    mean, deviation = (_per_pixel(moment, block, image) for moment in _block_moments(image.detach(), block))
    reach = c2 * deviation + _ROUNDING
    return (bright & (image > mean + reach)) | (dark & (image < mean - reach))
