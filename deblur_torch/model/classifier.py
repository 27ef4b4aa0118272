"""The network that says which kinds of blur a photo may have."""

import torch
from torch import Tensor, nn

from deblur_torch.model.analysis import Priors
from deblur_torch.model.survey import FEATURES

MODEL = "scene_classifier"
OUTPUTS = (*Priors._fields, "panning", "span", "longest_span")
"""All are log odds but the last two: logs of the median and the 95th percentile of a length in pixels."""

_WIDTH, _SHARES, _PEAKS = 64, 32, 8
_LOCAL = 2
"""The first outputs, which a few cells can decide."""


class SceneClassifier(nn.Module):
    """Learned shares of the frame, and a perceptron on them. It works alike at every size."""

    def __init__(self) -> None:
        super().__init__()
        self.cell = nn.Sequential(
            *(nn.Linear(FEATURES, _WIDTH), nn.ReLU(True), nn.Linear(_WIDTH, _WIDTH), nn.ReLU(True)),
            nn.Linear(_WIDTH, _SHARES + _PEAKS),
        )
        self.whole = nn.Sequential(nn.Linear(2 * _SHARES, _WIDTH), nn.ReLU(True), nn.Dropout(0.1))
        self.head = nn.Linear(_WIDTH, len(OUTPUTS))
        self.peaks = nn.Linear(_PEAKS, _LOCAL, bias=False)

    def forward(self, cells: Tensor, weights: Tensor) -> Tensor:
        """From (B, N, FEATURES) cells with (B, N, 1) weights in [0, 1] to (B, len(OUTPUTS))."""
        shares, peaks = (self.cell(cells).sigmoid() * weights).split([_SHARES, _PEAKS], 2)
        shares = shares.sum(1) / (weights.sum(1) + 1e-6)
        outputs = self.head(self.whole(torch.cat([4 * shares - 2, (shares + 0.005).log() + 1], 1)))
        local = nn.functional.pad(self.peaks(4 * peaks.amax(1) - 2), (0, len(OUTPUTS) - _LOCAL))
        return outputs + local
