"""The learned detector of motion blur."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from torch import Tensor

from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.weights.networks import trained_network

_WORKING_PIXELS = 450_000


class MotionField(NamedTuple):
    """The detector's output for a photo, on a grid that is coarser than the photo."""

    logit: Tensor
    """(B, 1, h, w): the log odds of motion blur."""
    heading: Tensor
    """(B, 2, h, w): cosine and sine of twice the angle, of a length under 1 where the angle is uncertain."""
    length: Tensor
    """(B, 1, h, w): a rough streak length, in the photo's pixels."""

    def probability(self, shape: Sequence[int]) -> Tensor:
        """The probability of motion blur: the sigmoid of the resized logit.

        Args:
            shape: ends in the photo's (H, W).

        Returns:
            (B, 1, H, W) in [0, 1].
        """
        return resize(self.logit, shape).sigmoid()


def working_scale(image: Tensor) -> float:
    """The factor by which the detector shrinks this image."""
    return min(1, math.sqrt(_WORKING_PIXELS / (image.shape[-2] * image.shape[-1])))


@image_operator
def find_motion_field(image: Tensor, *, weights: str | Path | None = None) -> MotionField:
    """Detect motion blur, with a rough angle and length, on a coarse grid.

    A U-Net reads the photo, shrunk to at most 0.45 megapixels. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1].
        weights: a file from the ``train_detector`` experiment. None takes the shipped one.

    Returns:
        Logits, directions and lengths, at a quarter of the shrunk photo's height and width.
    """
    network = trained_network(MotionBlurNet, "detector", weights, image)
    scale = working_scale(image)
    small = rescale(image, scale)
    small = resize(
        small, [-(-side // MotionBlurNet.stride) * MotionBlurNet.stride for side in small.shape[-2:]]
    )
    logit, heading, log_length = network(small).split([1, 2, 1], 1)
    return MotionField(logit, heading, log_length.clamp(max=6).exp() / scale)


@image_operator
def find_motion_blur(image: Tensor, *, weights: str | Path | None = None) -> Tensor:
    """The probability that each pixel is motion-blurred. Defocus does not count.

    It is the sigmoid of ``find_motion_field``'s logits, enlarged to the photo. A streak has to be about 6
    pixels long in a copy of 0.45 megapixels. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1].
        weights: a file from the ``train_detector`` experiment. None takes the shipped one.

    Returns:
        (B, 1, H, W) in [0, 1].

    Examples:
        >>> import torch
        >>> from deblur_torch.detection import find_motion_blur
        >>> find_motion_blur(torch.rand(1, 3, 32, 48)).shape
        torch.Size([1, 1, 32, 48])
    """
    return find_motion_field(image, weights=weights).probability(image.shape)
