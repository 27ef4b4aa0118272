"""The network that finds motion blur."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.detection.oriented_energy import FEATURES, oriented_energy
from deblur_torch.ops.context import Context
from deblur_torch.ops.pooling import block_mean
from deblur_torch.ops.precision import without_autocast
from deblur_torch.ops.unet import UNet


class MotionBlurNet(nn.Module):
    """A U-Net on ``oriented_energy`` and plain colour.

    A sky or a dark wall shows no motion of its own, so the coarse levels attend to the whole photo.

    The output has four channels: the logit of motion blur, the cosine and sine of twice its angle, and the
    log of its length.
    """

    stride = 4

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            *(nn.Conv2d(FEATURES + 12, 64, 1, bias=False), nn.BatchNorm2d(64), nn.ReLU(True)),
            *(nn.Conv2d(64, 32, 1, bias=False), nn.BatchNorm2d(32), nn.ReLU(True)),
        )
        self.edges = nn.Sequential(
            nn.Conv2d(3, 16, 3, 1, 1, bias=False), nn.BatchNorm2d(16), nn.ReLU(True), nn.Conv2d(16, 32, 2, 2)
        )
        self.body = UNet(widths=(32, 48, 64, 80, 80), depths=(1, 2, 2, 2, 1))
        self.head = nn.Conv2d(32, 4, 1)
        self.context = nn.ModuleList([Context(80, 1), Context(80, 1), Context(64, 2), Context(48, None)])

    def features(self, image: Tensor) -> Tensor:
        """(B, C, H, W) to (B, 32, H / 4, W / 4), for sides that are multiples of 4."""
        with without_autocast(image):  # faint detail needs float32
            energy = oriented_energy(image)
        half = (block_mean(image, 2).expand(-1, 3, -1, -1) * 8 - 4).contiguous(
            memory_format=torch.channels_last
        )
        colour = F.pixel_unshuffle(half, 2)
        features = torch.cat([energy, colour.contiguous(memory_format=torch.channels_last)], 1)
        return self.body(self.embed(features) + self.edges(half), list(self.context))

    def forward(self, image: Tensor) -> Tensor:
        """(B, C, H, W) to (B, 4, H / 4, W / 4), for sides that are multiples of 4."""
        return self.head(self.features(image))
