"""The network that predicts a candidate's error."""

import torch
from torch import Tensor, nn

from deblur_torch.pipelines.judge.features import FEATURES

MODEL = "judge"

_WIDTH = 32
_DECISIVENESS = 3.0
"""A candidate's weight is its expected squared error to the power of minus this."""


def _spatial(dilation: int) -> nn.Conv2d:
    return nn.Conv2d(_WIDTH, _WIDTH, 3, 1, dilation, dilation, padding_mode="replicate")


class JudgeNet(nn.Module):
    """From a candidate's features to the log of its squared error over the input's, cell by cell."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Sequential(nn.Conv2d(FEATURES, 48, 1), nn.ReLU(True), nn.Conv2d(48, _WIDTH, 1))
        self.spatial = nn.ModuleList(_spatial(dilation) for dilation in (1, 3))
        self.overall = nn.Conv2d(_WIDTH, _WIDTH, 1)
        self.head = nn.Sequential(
            nn.ReLU(), nn.Conv2d(_WIDTH, _WIDTH, 1), nn.ReLU(True), nn.Conv2d(_WIDTH, 1, 1)
        )

    def forward(self, features: Tensor, support: Tensor) -> Tensor:
        """(N, FEATURES, h, w) and (N, 1, h, w) booleans to (N, 1, h, w)."""
        hidden = self.embed(features.contiguous(memory_format=torch.channels_last)) * support
        mean = hidden.relu().sum((2, 3), keepdim=True) / (support.sum((2, 3), keepdim=True) + 1e-6)
        for layer in self.spatial:
            hidden = hidden + layer(hidden.relu()) * support
        return self.head(hidden + self.overall(mean))


def weights_of(log_errors: Tensor, support: Tensor) -> Tensor:
    """The (N, 1, h, w) weights of one photo's candidates. What they leave of 1 is the input's weight."""
    logits = (-_DECISIVENESS * log_errors).masked_fill(~support, -torch.inf)
    return torch.cat([logits, torch.zeros_like(logits[:1])]).softmax(0)[:-1]


def lone_weight(log_errors: Tensor, support: Tensor) -> Tensor:
    """``weights_of`` for a batch of photos that have one candidate each."""
    return (-_DECISIVENESS * log_errors).sigmoid() * support
