"""A path for each pixel, from one photo."""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection.field.cepstra import CELL
from deblur_torch.detection.field.network import MODEL, BlurFieldNet
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pyramid import rescale
from deblur_torch.weights.networks import Weights, trained_network

_LONG = (26, 38)
"""Between these lengths the estimate at half size takes over. The network is trained up to about 44."""
_LEAST_SIDE = 128
"""Of the smallest copy that is looked at, unless that is the one at half size."""


def _field_of(image: Tensor, network: BlurFieldNet) -> BlurField:
    height, width = image.shape[-2:]
    padded = pad(image, (0, -width % CELL, 0, -height % CELL))
    field = network(padded).field((padded.shape[-2], padded.shape[-1]))
    return field.map(lambda part: part.narrow(2, 0, height).narrow(3, 0, width))


def _with_long_streaks(image: Tensor, network: BlurFieldNet, halvings: int) -> BlurField:
    fine = _field_of(image, network)
    if halvings == 0:
        return fine
    coarse = _with_long_streaks(rescale(image, 0.5), network, halvings - 1).resized(image.shape)
    share = ((coarse.length - _LONG[0]) / (_LONG[1] - _LONG[0])).clamp(0, 1)
    is_opposed = (fine.streak * coarse.streak).sum(1, keepdim=True) < 0
    coarse = coarse._replace(streak=torch.where(is_opposed, -coarse.streak, coarse.streak))
    return BlurField(*(torch.lerp(*parts, share) for parts in zip(fine, coarse, strict=True)))


@image_operator
def estimate_blur_field(
    image: Tensor,
    *,
    working_pixels: int = 1_000_000,
    long_streaks: bool = True,
    weights: Weights = None,
) -> BlurField:
    """Estimate the motion blur of each pixel: its streak, its bend and their uncertainty.

    A U-Net predicts a rough streak for each pixel, which local cepstra refine: a streak v puts a dip into the
    cepstrum at the lag v. Defocus does not count. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        working_pixels: a larger photo is shrunk to this many pixels for the network.
        long_streaks: also look at half and a quarter of that size, for streaks of up to 180 pixels.
        weights: a file from the ``train_field_estimator`` experiment. None takes the shipped one.

    Returns:
        The field at the photo's size and in its pixels, for ``deconvolution.deconvolve_field``.

    Examples:
        >>> import torch
        >>> from deblur_torch.detection import estimate_blur_field
        >>> estimate_blur_field(torch.rand(1, 3, 32, 48)).streak.shape
        torch.Size([1, 2, 32, 48])
    """
    if working_pixels < 1:
        raise ValueError(f"working_pixels must be positive, got {working_pixels}")
    network = trained_network(BlurFieldNet, MODEL, weights, image)
    small = rescale(image, min(1, math.sqrt(working_pixels / image.shape[-2:].numel())))
    halvings = 2 if min(small.shape[-2:]) >= 4 * _LEAST_SIDE else 1
    return _with_long_streaks(small, network, halvings * long_streaks).resized(image.shape)
