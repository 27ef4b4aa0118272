"""The default removal of impulse noise, which has no settings."""

import math
from pathlib import Path

import torch
from torch import Tensor

from deblur_torch.enhancement.impulses.network import (
    MODEL,
    REACH,
    UNKNOWN_RATE,
    ImpulseNetwork,
    impulse_rates,
)
from deblur_torch.filters.windows import in_tiles, trim
from deblur_torch.ops.checks import image_operator
from deblur_torch.weights.networks import trained_network

_PATCH = 32
_PATCHES_A_SIDE = 5
_MARGIN = 2
_RATE_ROUNDS = 4
_VALUES_A_PIXEL = 48
_FAR = 4
_STROKE_CORRELATION = 0.08
"""The excess correlation of neighbours from which detections count as strokes. How it was chosen is not
recorded.
"""


def _patches(image: Tensor) -> Tensor:
    """An even grid of small patches, (B * patches, C, h, w)."""
    for dim in (2, 3):
        side = image.shape[dim]
        size = _PATCH if side >= 2 * _PATCH else side
        count = min(_PATCHES_A_SIDE, side // size)
        image = image.unfold(dim, size, max(1, (side - size) // (count - 1)) if count > 1 else side)
    return image.permute(0, 2, 3, 1, 4, 5).flatten(0, 2)


def _randomness(probabilities: Tensor) -> Tensor:
    """From 1 if (B, N, h, w) probabilities lie at random, as impulses do, to 0 if they form strokes; (B, 1).

    Strokes, such as those of small print, make neighbours more alike than pixels a little further apart.
    """
    if min(probabilities.shape[-2:]) < 2 * _FAR:
        return probabilities.new_ones(len(probabilities), 1)
    centred = probabilities - probabilities.mean((2, 3), keepdim=True)

    def covariance(lag: int, dim: int) -> Tensor:
        length = centred.shape[dim] - lag
        return (centred.narrow(dim, 0, length) * centred.narrow(dim, lag, length)).flatten(1).mean(1, True)

    excess = torch.maximum(*(covariance(1, dim) - covariance(_FAR, dim) for dim in (2, 3)))
    by_chance = 2 / math.sqrt(math.prod(probabilities.shape[1:]))
    return (2 - (excess / (covariance(0, 2) + 1e-3) - by_chance) / _STROKE_CORRELATION).clamp(0, 1)


def estimate_rates(network: ImpulseNetwork, image: Tensor) -> Tensor:
    """The (B, 4) rates, by expectation maximisation: the network's mean posterior is its next prior."""
    patches = _patches(image)
    count = len(patches) // len(image)
    margin = _MARGIN if min(patches.shape[-2:]) >= _PATCH else 0
    rates = image.new_full((len(image), 4), UNKNOWN_RATE)
    for _ in range(_RATE_ROUNDS):
        logits = network(patches, rates.repeat_interleave(count, 0)).logits
        _, bright, dark = trim(logits, margin).softmax(2).unbind(2)
        rates = impulse_rates(trim(patches, margin), bright, dark).view(-1, count, 4).mean(1)
    return rates * _randomness((bright + dark).reshape(len(image), -1, *bright.shape[-2:]))


def repair(network: ImpulseNetwork, image: Tensor) -> Tensor:
    """Estimate the rates, then run the network over the image a tile at a time."""

    def repair_tile(tile: Tensor, rates: Tensor) -> Tensor:
        return trim(network(tile, rates).image, REACH)

    return in_tiles(repair_tile, [image], REACH, _VALUES_A_PIXEL, [estimate_rates(network, image)])


@image_operator
def estimate_impulse_rates(image: Tensor, *, weights: str | Path | None = None) -> tuple[Tensor, Tensor]:
    """Estimate the shares of the values that are bright and dark impulses.

    Four rounds of expectation maximisation run the impulse network on up to 25 patches. An impulse that is
    too faint to be told from the photo may go uncounted.

    Args:
        image: (B, C, H, W) in [0, 1].
        weights: a file from the ``train_impulses`` experiment. None takes the shipped one.

    Returns:
        The bright and the dark rate, each (B,) in [0, 1].
    """
    bright, dark, white, black = estimate_rates(
        trained_network(ImpulseNetwork, MODEL, weights, image), image
    ).unbind(1)
    return bright + white, dark + black


@image_operator
def remove_impulses(image: Tensor, *, weights: str | Path | None = None) -> Tensor:
    """Remove bright and dark impulses, salt and pepper and hot pixels, and leave the other pixels alone.

    The polarity and the rate are estimated from the image. A small network then gives each value y its
    probability p of being an impulse, and an interpolation z from the clean neighbours and channels. The
    result is ``(1 - p) y + p z``. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1].
        weights: a file from the ``train_impulses`` experiment. None takes the shipped one.

    Returns:
        (B, C, H, W) in [0, 1].

    Examples:
        >>> import torch
        >>> from deblur_torch.enhancement import remove_impulses
        >>> image = torch.full((1, 1, 32, 32), 0.4)
        >>> image[..., 5::9, 3::7] = 1
        >>> remove_impulses(image).max().round(decimals=1)
        tensor(0.4000)
    """
    repaired = repair(trained_network(ImpulseNetwork, MODEL, weights, image), image)
    return repaired.clamp(image.clamp_max(0), image.clamp_min(1))
