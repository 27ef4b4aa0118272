"""A U-Net that restores a photo by scaling parts of it, place by place."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.deconvolution.field.network import ResidualBlock
from deblur_torch.degradation.camera import binomial_blur

MULTIPLE = 16
"""The sides of its input are multiples of this."""
OCTAVES = 4
PLANES = OCTAVES + 5
"""The number of planes that ``described`` gives."""
WIDTHS = (32, 64, 96, 128)


def bands_of(image: Tensor, count: int = OCTAVES) -> list[Tensor]:
    """Octaves of detail, by the filter [1, 2, 1] / 4 with its taps ever further apart."""
    levels = [image]
    for octave in range(count):
        levels.append(binomial_blur(levels[-1], 2**octave))
    return [fine - coarse for fine, coarse in pairwise(levels)]


def compressed(detail: Tensor) -> Tensor:
    """Faint and strong detail at about one scale."""
    return 8 * detail * (detail.abs() + 0.02).rsqrt()


def described(image: Tensor, bands: Sequence[Tensor]) -> Tensor:
    """The grey of each band, the colour of the middle two, and the brightness."""
    greys = [band.mean(1, keepdim=True) for band in bands]
    detail = torch.cat([2 * greys[0], *greys[1:], bands[1] + bands[2] - greys[1] - greys[2]], 1)
    levels = torch.cat([image.mean(1, keepdim=True), image.amax(1, keepdim=True)], 1)
    return torch.cat([compressed(detail), 2 * levels - 1], 1)


class _Gated(nn.Module):
    """A residual block with a product inside, so that a local measure can scale a filter."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Conv2d(width, width, 3, padding=1), nn.Conv2d(width, width, 3, padding=1)
        self.gate = nn.Conv2d(width, width, 1)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(self.first(features) * self.gate(features).sigmoid())


class GainNet(nn.Module):
    """A U-Net from half resolution down. It gives each of ``parts`` a gain, and adds a correction."""

    def __init__(self, inputs: int, parts: int) -> None:
        super().__init__()
        fine = WIDTHS[0]
        self.embed = nn.Conv2d(inputs, fine, 2, 2)
        self.encoders = nn.ModuleList(ResidualBlock(width) for width in WIDTHS)
        self.downs = nn.ModuleList(nn.Conv2d(*pair, 2, 2) for pair in pairwise(WIDTHS))
        self.ups = nn.ModuleList(nn.Conv2d(coarse, 4 * finer, 1) for finer, coarse in pairwise(WIDTHS))
        self.decoders = nn.ModuleList(_Gated(width) for width in WIDTHS)
        self.correction, self.gains = nn.Conv2d(fine, 12, 3, padding=1), nn.Conv2d(fine, parts, 1)
        for parameter in (*self.correction.parameters(), *self.gains.parameters()):
            nn.init.zeros_(parameter)

    def change_of(self, inputs: Tensor, parts: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
        """The (B, 3, H, W) change, and the features at a quarter of the resolution."""
        features, skips = self.embed(inputs.contiguous(memory_format=torch.channels_last)), []
        for level, encoder in enumerate(self.encoders):
            skips.append(features := encoder(self.downs[level - 1](features) if level else features))
        decoded = [self.decoders[-1](skips.pop())]
        for level, skip in reversed(list(enumerate(skips))):
            decoded.append(self.decoders[level](skip + F.pixel_shuffle(self.ups[level](decoded[-1]), 2)))
        change = F.pixel_shuffle(self.correction(decoded[-1]), 2) / 32
        gains = F.interpolate(self.gains(decoded[-1]).contiguous() / 2, scale_factor=2, mode="bilinear")
        for part, gain in zip(parts, gains.split(1, 1), strict=True):
            change = change.addcmul(part, gain)
        return change, decoded[-2]
