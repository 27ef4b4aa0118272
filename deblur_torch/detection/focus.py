"""The parts of a photo that are plainly in focus and still, and whether the rest is defocused or moved."""

from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn

from deblur_torch.detection.oriented_energy import FEATURES, oriented_energy
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pyramid import resize
from deblur_torch.ops.unet import UNet
from deblur_torch.weights.networks import trained_network

MODEL = "focus"
WIDEST_DISK = 22
"""The greatest diameter of defocus that the network is trained on, in pixels."""

_WIDTHS = (24, 32, 40)
_STRIP_PIXELS = 2_000_000
"""A larger photo is read in strips, to bound the memory."""


class FocusNet(nn.Module):
    """From (B, C, H, W) to (B, 2, H / 4, W / 4): the log odds of the two parts of ``Focus``."""

    stride = 4

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            *(nn.Conv2d(FEATURES, 48, 1, bias=False), nn.BatchNorm2d(48), nn.ReLU(True)),
            nn.Conv2d(48, _WIDTHS[0], 1),
        )
        self.body = UNet(_WIDTHS, (1, 1, 2))
        self.head = nn.Conv2d(_WIDTHS[0], 2, 1)

    def forward(self, image: Tensor) -> Tensor:
        height, width = image.shape[-2:]
        image = pad(image, (0, -width % self.stride, 0, -height % self.stride), "replicate")
        return self.head(self.body(self.embed(oriented_energy(image))))


class Focus(NamedTuple):
    """Two probabilities, each (B, 1, H / 4, W / 4)."""

    sharp: Tensor
    """High at and near detail that is sharp in every direction, but not at lettering over the photo."""
    defocus: Tensor
    """That a place which is not sharp is out of focus, and did not move."""

    def defocused_share(self, area: Tensor) -> float:
        """How much of one photo's (1, 1, H, W) ``area`` is out of focus."""
        area = resize(area.to(self.sharp), self.sharp.shape)
        return float((area * (1 - self.sharp) * self.defocus).sum() / (area.sum() + 1e-6))


def find_focus(image: Tensor, weights: str | Path | None = None) -> Focus:
    network = trained_network(FocusNet, MODEL, weights, image)
    rows = max(_STRIP_PIXELS // image.shape[-1] // FocusNet.stride, 1) * FocusNet.stride
    return Focus(*torch.cat([network(strip) for strip in image.split(rows, 2)], 2).sigmoid().split(1, 1))
