"""The network that removes the blind estimator's usual errors from a kernel."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur
from deblur_torch.estimation.support import normalise

MODEL = "kernel_corrector"

_WIDTH = 24
_DILATIONS = (1, 2, 4, 1)


class KernelCorrector(nn.Module):
    """Gives each tap a gain, and lets it spread to its neighbours.

    A blind estimate has specks beside its path, and too much mass where the camera rested. That rings, and it
    moves the kernel's centre, and the restored picture with it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Conv2d(5, _WIDTH, 3, padding=1)
        self.layers = nn.ModuleList(nn.Conv2d(_WIDTH, _WIDTH, 3, 1, step, step) for step in _DILATIONS)
        self.overall, self.head = nn.Conv2d(_WIDTH, _WIDTH, 1), nn.Conv2d(_WIDTH, 2, 1)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)

    def forward(self, kernel: Tensor) -> Tensor:
        """From (B, 1, k, k) kernels to the same. Empty margins make no difference."""
        spread = F.pad(binomial_blur(F.pad(kernel, [1] * 4)), [-1] * 4)
        area = 1 / kernel.square().sum((2, 3), keepdim=True)
        near = (3000 * F.max_pool2d(kernel, 5, 1, 2)).clamp(max=1)
        planes = [
            (30 * area * kernel).log1p() / 2,
            (area * kernel + 0.01).sqrt() - 0.1,
            (3000 * kernel).log1p() / 2,
            3 * (kernel - spread) / (kernel + spread + 1e-4),
            near * (area.log() - 3.5),
        ]
        hidden = self.embed(torch.cat(planes, 1)) * near
        for number, layer in enumerate(self.layers):
            hidden = hidden + layer(hidden.relu()) * near
            if number == 1:
                hidden = hidden + self.overall((hidden.relu() * kernel).sum((2, 3), True)) * near
        gain, share = self.head(hidden.relu()).split(1, 1)
        return normalise(kernel * (2 * (gain / 2).tanh()).exp() + spread * (share - 3).sigmoid())
