"""NAFNet's pooling at test time.

Its channel attention is trained on the mean of a 256-pixel crop, and the mean of a whole frame has other
statistics. Its authors therefore test with means over windows of 1.5 crops, after Chu, Chen, Chen and Lu,
"Improving image restoration by revisiting global information aggregation".
"""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

_WINDOW = 384
"""Pixels of the input."""


class LocalMean(nn.Module):
    """The mean over a window round each cell, moved inside at the borders. In training, the global mean."""

    def __init__(self, window: int) -> None:
        super().__init__()
        self.window = window

    def forward(self, features: Tensor) -> Tensor:
        """(B, C, H, W) to the same, or to (B, C, 1, 1) if the mean is global."""
        overall = features.mean((2, 3), keepdim=True)
        if self.training or max(features.shape[2:]) <= self.window:
            return overall
        # Centred, so that the running sums stay small.
        means = (features - overall).to(torch.promote_types(features.dtype, torch.float32))
        margins: list[int] = []
        for dim, leading_zero in ((3, (1, 0)), (2, (0, 0, 1, 0))):
            size = min(self.window, means.shape[dim])
            sums, count = F.pad(means.cumsum(dim), leading_zero), means.shape[dim] - size + 1
            means = (sums.narrow(dim, size, count) - sums.narrow(dim, 0, count)) / size
            margins += [(size - 1) // 2, size // 2]
        return F.pad(means, margins, "replicate").to(features.dtype) + overall


def pool_locally(nafnet: Any) -> None:
    """Replace the global means of spandrel's NAFNet. Each level has twice the width and half the size."""
    for block in [module for module in nafnet.modules() if hasattr(module, "sca")]:
        block.sca[0] = LocalMean(max(_WINDOW * nafnet.intro.out_channels // block.conv1.in_channels, 1))
