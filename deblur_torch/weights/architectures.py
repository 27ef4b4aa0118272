"""Models for ``experiment=train``: a small U-Net, and the package's learned stages."""

import copy
from collections.abc import Callable, Sequence

import torch
from torch import Tensor, nn

from deblur_torch.ops.modules import name_of, parameters_of
from deblur_torch.ops.unet import UNet
from deblur_torch.weights.networks import substituted

_PROBE_SIDE = 32


class ResidualUNet(nn.Module):
    """A small baseline: the image plus a U-Net's correction, which starts at zero.

    It has no batch normalisation, so neither the batch nor the number of processes changes its result.

    Args:
        channels: 1 or 3.
        widths: the features of each level; each further level has half the size.
        depth: the residual convolutions of each level.
    """

    def __init__(self, channels: int = 3, widths: Sequence[int] = (32, 48, 64), depth: int = 2) -> None:
        super().__init__()
        self.embed = nn.Conv2d(channels, widths[0], 3, padding=1, padding_mode="replicate")
        self.body = UNet(widths, [depth] * len(widths), normalised=False)
        self.head = nn.Conv2d(widths[0], channels, 3, padding=1)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)

    def forward(self, image: Tensor) -> Tensor:
        if image.shape[1] < self.embed.in_channels:
            return self(image.expand(-1, self.embed.in_channels, -1, -1)).mean(1, keepdim=True)
        return image + self.head(self.body(self.embed(image - 0.5)))


class ShippedStage(nn.Module):
    """One of the package's learned stages, with a trainable copy of its network.

    The whole stage runs, as at inference: in float32, and with fixed normalisation statistics.

    Args:
        stage: a function such as ``deconvolve``, of an image and perhaps a kernel.
        name: which of the stage's networks to train, as its weights file is called.
    """

    def __init__(self, stage: Callable[..., Tensor], name: str) -> None:
        super().__init__()
        self.stage, self.name = stage, name
        used: dict[str, nn.Module] = {}
        probe = torch.rand(1, 3, _PROBE_SIDE, _PROBE_SIDE, generator=torch.Generator().manual_seed(0))
        with torch.no_grad(), substituted(used.setdefault):
            self._run(probe, torch.ones(3, 3))
        if name not in used:
            raise ValueError(f"{name_of(stage)} has no network {name!r}; it has: {', '.join(used) or 'none'}")
        self.network = copy.deepcopy(used[name]).requires_grad_()

    def _run(self, image: Tensor, kernel: Tensor | None) -> Tensor:
        if "kernel" not in parameters_of(self.stage):
            return self.stage(image)
        if kernel is None:
            raise ValueError(
                f"{name_of(self.stage)} needs kernels; to train it, give data.kernel or sharp images alone"
            )
        return self.stage(image, kernel=kernel)

    def forward(self, image: Tensor, kernel: Tensor | None = None) -> Tensor:
        with substituted(lambda name, network: self.network.eval() if name == self.name else network):
            return self._run(image, kernel)
