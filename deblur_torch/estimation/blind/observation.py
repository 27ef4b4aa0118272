"""What of a photo obeys the convolution model, and at which noise."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.blind.saturation import saturated_pixels, without_light_streaks
from deblur_torch.estimation.window import cut_window, informative_corner, window_shape
from deblur_torch.ops import estimate_noise, to_grey
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.ops.pyramid import rescale


def coarse_noise(grey: Tensor) -> Tensor:
    """The deviation (B, 1, 1, 1) of white noise as strong as the photo's in the middle frequencies.

    Demosaicing and compression remove a camera's finest noise, which is all that ``estimate_noise`` sees.
    """
    finest = estimate_noise(grey)
    if min(grey.shape[-2:]) > 1:
        finest = (2 * estimate_noise(F.avg_pool2d(grey, 2))).clamp(finest, 4 * finest)
    return finest.view(-1, 1, 1, 1)


class Observation(NamedTuple):
    """Four (B, 1, H, W) planes and the noise's deviation, (B, 1, 1, 1)."""

    grey: Tensor
    inside: Tensor
    clipped: Tensor
    fitted: Tensor
    """Each pixel's weight in the kernel's fit, beside ``known``."""
    noise: Tensor

    @classmethod
    def of(cls, image: Tensor, mask: Tensor | None = None) -> "Observation":
        """What lies outside ``mask`` or near a light streak is inpainted, so that its edges are not used."""
        grey = to_grey(image)
        clipped = saturated_pixels(image)
        inside = without_light_streaks(image, clipped, torch.ones_like(grey) if mask is None else mask)
        fitted = torch.ones_like(grey)
        return cls(fill_smoothly(grey, inside), inside, clipped * inside, fitted, coarse_noise(grey))

    def shrunk(self, scale: float) -> "Observation":
        grey, inside, clipped, fitted = (rescale(plane, scale) for plane in self[:4])
        return Observation(grey, inside, clipped, fitted, self.noise * scale)

    def most_informative(self, side: int) -> "Observation":
        """The best window of about ``side`` squared pixels."""
        shape = window_shape(self.grey, side)
        if shape == self.grey.shape[-2:]:
            return self
        corner = informative_corner(self.grey, self.known(), shape)
        grey, inside, clipped, fitted = (cut_window(plane, corner, shape) for plane in self[:4])
        return Observation(grey, inside, clipped, fitted, self.noise)

    def repeated(self, count: int) -> "Observation":
        """``count`` copies of the batch, one after another."""
        return Observation(*(plane.repeat(count, 1, 1, 1) for plane in self))

    def window_for(self, size: int) -> "Observation":
        """The best window in which to seek a kernel of ``size``."""
        return self.most_informative(max(min(10 * size, 720), 5 * size, 384))

    def known(self) -> Tensor:
        """The weight of each pixel as a measurement; none if a third of it is clipped or outside."""
        return (3 * (self.inside - self.clipped) - 2).relu()

    def contrast(self, scale: float) -> Tensor:
        """The unit (B, 1, 1, 1) of squared gradients: their mean at ``scale``, tempered by the variance."""
        small = self.shrunk(scale)
        shares = (small.inside + 1e-9) / (small.inside + 1e-9).sum((2, 3), keepdim=True)

        def mean(values: Tensor) -> Tensor:
            return (shares * values).sum((2, 3), keepdim=True)

        across, down = forward_differences(small.grey)
        slopes, variance = (
            mean(across.square() + down.square()),
            mean((small.grey - mean(small.grey)).square()),
        )
        return (slopes + 1e-8) ** 0.7 * (0.086 * variance + 1e-8) ** 0.3
