"""The network that measures and undoes defocus, pixel by pixel."""

from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.deconvolution.field.network import ResidualBlock
from deblur_torch.degradation.camera import binomial_blur

MODEL = "refocus"
MULTIPLE = 16
"""The sides of its input are multiples of this."""

_WIDTHS = (32, 64, 96, 128)
_STEPS = (1, 2, 4, 8)


def _bands(image: Tensor) -> list[Tensor]:
    """Octaves of detail, by the filter [1, 2, 1] / 4 with its taps ever further apart."""
    levels = [image]
    for step in _STEPS:
        levels.append(binomial_blur(levels[-1], step))
    return [fine - coarse for fine, coarse in pairwise(levels)]


class _Gated(nn.Module):
    """A residual block with a product inside, so that a local measure can scale a filter."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Conv2d(width, width, 3, padding=1), nn.Conv2d(width, width, 3, padding=1)
        self.gate = nn.Conv2d(width, width, 1)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(self.first(features) * self.gate(features).sigmoid())


class RefocusNet(nn.Module):
    """A U-Net from half resolution down. It gives each octave of detail a gain, and adds a correction."""

    def __init__(self) -> None:
        super().__init__()
        fine = _WIDTHS[0]
        self.embed = nn.Conv2d(len(_STEPS) + 5, fine, 2, 2)
        self.encoders = nn.ModuleList(ResidualBlock(width) for width in _WIDTHS)
        self.downs = nn.ModuleList(nn.Conv2d(*pair, 2, 2) for pair in pairwise(_WIDTHS))
        self.ups = nn.ModuleList(nn.Conv2d(coarse, 4 * finer, 1) for finer, coarse in pairwise(_WIDTHS))
        self.decoders = nn.ModuleList(_Gated(width) for width in _WIDTHS)
        self.correction, self.gains = nn.Conv2d(fine, 12, 3, padding=1), nn.Conv2d(fine, len(_STEPS), 1)
        self.radius = nn.Conv2d(_WIDTHS[1], 1, 1)
        for parameter in (*self.correction.parameters(), *self.gains.parameters()):
            nn.init.zeros_(parameter)

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        """From (B, 3, H, W) to the change that refocuses it, and (B, 1, H / 4, W / 4): log(1 + radius)."""
        bands = _bands(image)
        greys = [band.mean(1, keepdim=True) for band in bands]
        detail = torch.cat([2 * greys[0], *greys[1:], bands[1] + bands[2] - greys[1] - greys[2]], 1)
        levels = torch.cat([image.mean(1, keepdim=True), image.amax(1, keepdim=True)], 1)
        inputs = [8 * detail * (detail.abs() + 0.02).rsqrt(), 2 * levels - 1]
        features, skips = self.embed(torch.cat(inputs, 1).contiguous(memory_format=torch.channels_last)), []
        for level, encoder in enumerate(self.encoders):
            skips.append(features := encoder(self.downs[level - 1](features) if level else features))
        decoded = [self.decoders[-1](skips.pop())]
        for level, skip in reversed(list(enumerate(skips))):
            decoded.append(self.decoders[level](skip + F.pixel_shuffle(self.ups[level](decoded[-1]), 2)))
        change = F.pixel_shuffle(self.correction(decoded[-1]), 2) / 32
        gains = F.interpolate(self.gains(decoded[-1]).contiguous() / 2, scale_factor=2, mode="bilinear")
        for band, gain in zip(bands, gains.split(1, 1), strict=True):
            change = change.addcmul(band, gain)
        return change, self.radius(decoded[-2]) + 1
