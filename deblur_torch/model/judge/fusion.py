"""The weighted mean of the candidates and the input."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.model.analysis import Analysis
from deblur_torch.model.candidates.base import Candidate
from deblur_torch.model.judge.features import candidate_features
from deblur_torch.model.judge.network import MODEL, JudgeNet, weights_of
from deblur_torch.ops import resize
from deblur_torch.ops.pooling import widened
from deblur_torch.weights.networks import new_network

_NEAR = 6
"""In cells: how far from a confident part a less confident change is kept."""


class Fusion(NamedTuple):
    """The judge's result."""

    change: Tensor
    """(B, C, H, W): what to add to the photos. It is exactly 0 where the input was kept."""
    weights: Tensor
    """(B, N, H, W): each candidate's share of each pixel. What they leave of 1 is the input's."""
    raw_weights: Tensor | None = None
    """(B, N, h, w), for each cell: those before the input is kept where they are low. None is ``weights``."""


class Judge(nn.Module):
    """Predicts each candidate's squared error over the input's, and weighs them by it, cell by cell.

    Weights are proportional to the prior times the error to the power -3. Leaving the photo is one more
    candidate, whose error is 1.

    Args:
        weights: a file from ``train_judge``. None takes the shipped one.
        least_confidence: where the candidates' weights sum to less, the input is kept bit for bit. They fade
            in up to twice this.
        peak_confidence: the input is also kept where that sum reaches this nowhere within 48 pixels.
    """

    def __init__(
        self, weights: str | Path | None = None, least_confidence: float = 0.2, peak_confidence: float = 0.7
    ) -> None:
        super().__init__()
        self.network = new_network(JudgeNet, MODEL, weights)
        self.least_confidence, self.peak_confidence = least_confidence, peak_confidence

    def kept(self, confidence: Tensor) -> Tensor:
        """How much of the weights is kept.

        Args:
            confidence: (B, 1, h, w), the sum of the candidates' weights.

        Returns:
            (B, 1, h, w) factors in [0, 1].
        """
        peaks = widened(F.avg_pool2d(F.pad(confidence, [1] * 4, "replicate"), 3, 1), _NEAR)
        near_peak = (10 * (peaks - self.peak_confidence)).clamp(0, 1)
        return (confidence / max(self.least_confidence, 1e-6) - 1).clamp(0, 1) * near_peak

    def forward(self, analysis: Analysis, candidates: Sequence[Candidate]) -> Fusion:
        """Fuse the candidates.

        Args:
            analysis: of a batch of photos.
            candidates: N proposed restorations, in any order.

        Returns:
            The change and the weights.
        """
        image = analysis.image
        if not candidates:
            return Fusion(torch.zeros_like(image), image.new_zeros(len(image), 0, *image.shape[-2:]))
        features, priors = candidate_features(analysis, candidates)
        raw = weights_of(self.network(features, priors > 0), priors)
        weights = resize(raw * self.kept(raw.sum(1, keepdim=True)), image.shape)
        weights = weights * torch.cat([one.support for one in candidates], 1) * analysis.valid
        change = torch.zeros_like(image)
        for one, weight in zip(candidates, weights.split(1, 1), strict=True):
            change = change.addcmul(one.change, weight)
        return Fusion(change, weights, raw)
