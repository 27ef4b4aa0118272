"""The weighted mean of the candidates and the input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection.regions import split_regions
from deblur_torch.ops.pyramid import resize
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.judge.features import JudgeInput
from deblur_torch.pipelines.judge.network import MODEL, JudgeNet, weights_of
from deblur_torch.weights.networks import trained_network

NOT_BETTER = "no restoration was expected to be closer to the truth"

Judge = Callable[[Tensor, BlurField, Sequence[Candidate]], Tensor]
"""From one photo, its field and N candidates to their (N, 1, h, w) weights, on any grid over the photo."""


@dataclass(frozen=True)
class JudgeLimits:
    """Where the input is kept bit for bit. The confidence is the sum of the candidates' weights.

    All were set on held-out generated scenes.
    """

    least_confidence: float = 0.2
    """Under this confidence the input is kept. The weights fade in up to twice this."""
    sure: float = 0.7
    """A connected part is restored only if its confidence passes this in ``least_sure_cells`` cells."""
    least_sure_cells: int = 6
    """The number of such cells, each 8 pixels square."""

    def faded(self, weights: Tensor, confidence: Tensor | None = None) -> Tensor:
        """Fade weights out at low confidence: ``weights * clamp(confidence / least_confidence - 1, 0, 1)``.

        Args:
            weights: (N, 1, h, w) in [0, 1].
            confidence: broadcasts against the weights. None takes the weights themselves.

        Returns:
            (N, 1, h, w).
        """
        confidence = weights if confidence is None else confidence
        return weights * (confidence / max(self.least_confidence, 1e-6) - 1).clamp(0, 1)


def _without_specks(weights: Tensor, limits: JudgeLimits) -> Tensor:
    confidence = weights.sum(0, keepdim=True)
    kept = torch.zeros_like(confidence, dtype=torch.bool)
    for part in split_regions(confidence > limits.least_confidence, limits.least_sure_cells):
        if (confidence[part] > limits.sure).sum() >= limits.least_sure_cells:
            kept |= part
    return limits.faded(weights * kept, confidence)


@torch.no_grad()
def judge_candidates(
    image: Tensor,
    field: BlurField,
    candidates: Sequence[Candidate],
    *,
    limits: JudgeLimits | None = None,
    weights: str | Path | None = None,
) -> Tensor:
    """Each candidate's weight at each place, from its squared error as a small network predicts it.

    Leaving the photo is one more candidate. Weights are proportional to the errors to the power -3. No
    gradients pass.

    Args:
        image: one (1, C, H, W) photo.
        field: its estimated blur.
        candidates: N proposed restorations.
        limits: where the input is kept bit for bit.
        weights: a file from the ``train_judge`` experiment, in place of the shipped one.

    Returns:
        (N, 1, h, w) on a grid of 8 pixels, in a copy of at most one megapixel. They sum to at most 1.
    """
    if not candidates:
        return image.new_zeros(0, 1, 1, 1)
    features, support = JudgeInput(image, field).features(candidates)
    log_errors = trained_network(JudgeNet, MODEL, weights, image)(features, support)
    is_idle = support.new_tensor([not candidate.change.any() for candidate in candidates]).view(-1, 1, 1, 1)
    return _without_specks(weights_of(log_errors, support & ~is_idle), limits or JudgeLimits())


class Fusion(NamedTuple):
    image: Tensor
    confidence: Tensor
    """(1, 1, H, W): the candidates' share of each pixel."""
    usage: list[float]
    """Each candidate's mean weight over its support."""


def fuse(image: Tensor, candidates: Sequence[Candidate], weights: Tensor) -> Fusion:
    """The photo plus the candidates' changes by their (N, 1, h, w) weights. Other pixels stay bit for bit."""
    fused, confidence = image.clone(), torch.zeros_like(image[:, :1])

    def add(candidate: Candidate, weight: Tensor) -> float:
        change, support = candidate.parts_in_frame(image.shape)
        share = resize(weight[None], image.shape) * support
        fused.addcmul_(change, share)
        confidence.add_(share.detach())
        return float(share.detach().sum() / (support.detach().sum() + 1e-9))

    pairs = zip(candidates, weights.unbind(), strict=True)
    usage = [add(candidate, weight) if weight.any() else 0.0 for candidate, weight in pairs]
    return Fusion(torch.where(confidence > 0, fused.clamp_(0, 1), image), confidence.clamp_(0, 1), usage)


def apply_all(image: Tensor, candidates: Sequence[Candidate]) -> Fusion:
    """Every candidate unjudged, and their mean where they overlap."""
    supports = (
        candidate.in_frame(image.shape)[1].detach() for candidate in candidates if len(candidates) > 1
    )
    count = sum(supports, image.new_zeros(1, 1, 1, 1))
    return fuse(image, candidates, count.clamp_min(1).reciprocal().expand(len(candidates), -1, -1, -1))
