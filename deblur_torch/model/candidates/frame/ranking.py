"""Choosing among a frame's kernels, and between its two gammas, by small trained networks."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.estimation.blind.level import Level
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops import transfer_function
from deblur_torch.ops.moments import streak_axes

MODEL = "kernel_ranker"
FIT_FEATURES = 9
KERNEL_FEATURES, GAMMA_FEATURES = FIT_FEATURES + 14, FIT_FEATURES + 6

_WIDTH = 32


def fit_features(level: Level, kernel: Tensor, spread: Tensor, noise: Tensor, span: Tensor) -> Tensor:
    """(B, FIT_FEATURES): how well each (B, 1, k, k) kernel fits the level's photo, and its shape.

    The rest are (B,): its ``phase_spread``, the effective noise under it, and the expected length there.
    """
    long, short = (axis + 1 for axis in streak_axes(kernel))
    area = 1 / kernel.square().sum((1, 2, 3))
    parts = [
        30 * (spread - 0.7),
        3 * (level.negative_log_likelihood(kernel).flatten() - 5),
        4 * level.edge_area(transfer_function(kernel, level.shape)).flatten(),
        2 * noise.log() + 10,
        2 * (long / span).log(),
        (short / long).log() + 1,
        (area / long).log(),
        (kernel.amax((1, 2, 3)) * area).log(),
        (kernel - gaussian_mean(kernel, 1.0)).square().sum((1, 2, 3)) * area * 4,
    ]
    return torch.stack(parts, 1)


def agreement(kernels: Tensor, is_proposed: Tensor) -> Tensor:
    """(B, N, 2): each kernel's greatest and mean correlation with the other proposed ones."""
    shapes = F.normalize(gaussian_mean(kernels, 1.0).flatten(2), dim=2)
    others = is_proposed.unsqueeze(1) * (
        1 - torch.eye(kernels.shape[1], dtype=kernels.dtype, device=kernels.device)
    )
    likeness = shapes @ shapes.mT * others
    return 5 * torch.stack([likeness.amax(2), likeness.sum(2) / (others.sum(2) + 1e-6)], 2) - 4


class _Scorer(nn.Module):
    """Scores each option by its features relative to the other options'."""

    def __init__(self, features: int) -> None:
        super().__init__()
        inputs = 2 * features - 4
        self.direct = nn.Linear(inputs, 1, bias=False)
        self.layers = nn.Sequential(nn.Linear(inputs, _WIDTH), nn.Tanh(), nn.Linear(_WIDTH, 1, bias=False))

    def forward(self, features: Tensor, is_proposed: Tensor) -> Tensor:
        weights = is_proposed.unsqueeze(2)
        relative = features - (features * weights).sum(1, keepdim=True) / weights.sum(1, keepdim=True)
        # The measures of fit depend on the scene, so only their differences count.
        inputs = torch.cat([relative, features.narrow(2, 4, features.shape[2] - 4)], 2).clamp(-5, 5)
        return (self.direct(inputs) + self.layers(inputs)).squeeze(2) - 1e4 * (1 - is_proposed)


class KernelRanker(nn.Module):
    """Two scorers, each from (B, N, features) and (B, N) zeros and ones to (B, N). The highest is taken."""

    def __init__(self) -> None:
        super().__init__()
        self.kernel, self.gamma = _Scorer(KERNEL_FEATURES), _Scorer(GAMMA_FEATURES)
