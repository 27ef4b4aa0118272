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
    """The detector's view of a photo, on a grid that is coarser than the photo."""

    logit: Tensor
    """(B, 1, h, w): the log odds of motion blur."""
    heading: Tensor
    """(B, 2, h, w): cosine and sine of twice the angle, shortened where the network is unsure."""
    length: Tensor
    """(B, 1, h, w): a rough streak length, in the photo's pixels."""

    def probability(self, shape: Sequence[int]) -> Tensor:
        """(B, 1, H, W): the probability of motion blur, for a photo of this shape."""
        return resize(self.logit, shape).sigmoid()


def working_scale(image: Tensor) -> float:
    """The factor by which the detector shrinks this image."""
    return min(1, math.sqrt(_WORKING_PIXELS / (image.shape[-2] * image.shape[-1])))


@image_operator
def find_motion_field(image: Tensor, *, weights: str | Path | None = None) -> MotionField:
    """Where each photo is motion-blurred, and roughly how. It is first shrunk to at most 0.45 megapixels."""
    network = trained_network(MotionBlurNet, "detector", weights, image)
    scale = working_scale(image)
    small = rescale(image, scale)
    small = resize(
        small, [-(-side // MotionBlurNet.stride) * MotionBlurNet.stride for side in small.shape[-2:]]
    )
    # A half turn keeps every streak's angle, so the two views average directly.
    output = (network(small) + network(small.flip(-2, -1)).flip(-2, -1)) / 2
    logit, heading, log_length = output.split([1, 2, 1], 1)
    return MotionField(logit, heading, log_length.clamp(max=6).exp() / scale)


@image_operator
def find_motion_blur(image: Tensor, *, weights: str | Path | None = None) -> Tensor:
    """The probability (B, 1, H, W) that each pixel is motion-blurred. Defocus does not count."""
    return find_motion_field(image, weights=weights).probability(image.shape)
