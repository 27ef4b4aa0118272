"""The parts of a photo that are plainly in focus and still."""

from pathlib import Path

import torch
from torch import Tensor, nn

from deblur_torch.detection.oriented_energy import FEATURES, oriented_energy
from deblur_torch.ops.padding import pad
from deblur_torch.ops.unet import UNet
from deblur_torch.weights.networks import trained_network

MODEL = "focus"

_WIDTHS = (24, 32, 40)
_STRIP_PIXELS = 2_000_000
"""A larger photo is read in strips, to bound the memory."""


class FocusNet(nn.Module):
    """From (B, C, H, W) to the log odds (B, 1, H / 4, W / 4) that the scene is sharp in every direction."""

    stride = 4

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            *(nn.Conv2d(FEATURES, 48, 1, bias=False), nn.BatchNorm2d(48), nn.ReLU(True)),
            nn.Conv2d(48, _WIDTHS[0], 1),
        )
        self.body = UNet(_WIDTHS, (1, 1, 2))
        self.head = nn.Conv2d(_WIDTHS[0], 1, 1)

    def forward(self, image: Tensor) -> Tensor:
        height, width = image.shape[-2:]
        image = pad(image, (0, -width % self.stride, 0, -height % self.stride), "replicate")
        return self.head(self.body(self.embed(oriented_energy(image))))


def focus_probability(image: Tensor, weights: str | Path | None = None) -> Tensor:
    """(B, 1, H / 4, W / 4). It is high at and near sharp detail, but not at lettering over the photo."""
    network = trained_network(FocusNet, MODEL, weights, image)
    rows = max(_STRIP_PIXELS // image.shape[-1] // FocusNet.stride, 1) * FocusNet.stride
    return torch.cat([network(strip) for strip in image.split(rows, 2)], 2).sigmoid()
