"""The network that predicts a candidate's error."""

import torch
from torch import Tensor, nn

from deblur_torch.model.judge.features import FEATURES

MODEL = "judge"

_EMBEDDING, _WIDTH = 80, 48
_DECISIVENESS = 3.0
"""A candidate's weight is its expected squared error to the power of minus this."""


def _spatial(dilation: int) -> nn.Conv2d:
    return nn.Conv2d(_WIDTH, _WIDTH, 3, 1, dilation, dilation, padding_mode="replicate")


class JudgeNet(nn.Module):
    """From a candidate's features to the log of its squared error over the input's, cell by cell."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            nn.Conv2d(FEATURES, _EMBEDDING, 1), nn.ReLU(True), nn.Conv2d(_EMBEDDING, _WIDTH, 1)
        )
        self.spatial = nn.ModuleList(_spatial(dilation) for dilation in (1, 3))
        self.overall = nn.Conv2d(_WIDTH, _WIDTH, 1)
        self.head = nn.Sequential(
            nn.ReLU(), nn.Conv2d(_WIDTH, _WIDTH, 1), nn.ReLU(True), nn.Conv2d(_WIDTH, 1, 1)
        )

    def forward(self, features: Tensor, support: Tensor) -> Tensor:
        """(B, N, FEATURES, h, w) and (B, N, h, w) booleans to (B, N, h, w)."""
        shape, features, support = support.shape, features.flatten(0, 1), support.flatten(0, 1).unsqueeze(1)
        hidden = self.embed(features.contiguous(memory_format=torch.channels_last)) * support
        mean = hidden.relu().sum((2, 3), keepdim=True) / (support.sum((2, 3), keepdim=True) + 1e-6)
        for layer in self.spatial:
            hidden = hidden + layer(hidden.relu()) * support
        return self.head(hidden + self.overall(mean)).view(shape)


def weights_of(log_errors: Tensor, priors: Tensor) -> Tensor:
    """The (B, N, h, w) weights of the candidates. What they leave of 1 is the input's weight."""
    odds = (-_DECISIVENESS * log_errors).clamp(max=40).exp() * priors
    return odds / (1 + odds.sum(1, keepdim=True))
