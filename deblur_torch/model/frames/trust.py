"""Where an aligned frame shows the same thing as the frame that it is to help."""

import math

import torch
from torch import Tensor

from deblur_torch.model.frames.windows import smoothed
from deblur_torch.ops import pad, resize, to_grey
from deblur_torch.ops.pooling import block_mean

_CELL = 4
_FAINT, _TYPICAL = 0.002, 0.011
"""The deviations under which a feature does not count, and at which it is 0."""
_BIAS = -1.13
_COEFFICIENTS = (
    (-0.43, -1.25, 0.85, -0.02, -0.6, -0.11, -0.01),
    (0.01, -0.04, 0.34, -0.02, -0.96, -0.12, 0.08),
    (0.06, 0.02, 0.24, -0.36, -0.11, -0.31, 1.16),
)
"""A row for each window and a column for each feature. They were fitted, with the exponents of ``fuse``, to
the error of the fused picture, on hand-held bursts, pans, occlusions and real motion of the training data."""


def _energy(planes: Tensor) -> Tensor:
    return planes.square().mean(1, keepdim=True)


def _structure(grey: Tensor) -> Tensor:
    """The three entries of the structure tensor, which tell how sharp each direction is."""
    smooth = pad(smoothed(grey, 1), 1, "replicate")
    x, y = smooth[..., 1:-1, 2:] - smooth[..., 1:-1, :-2], smooth[..., 2:, 1:-1] - smooth[..., :-2, 1:-1]
    return torch.cat([x * x, y * y, math.sqrt(2) * x * y], 1)


def trust_features(photos: Tensor, restored: Tensor, flow: Tensor) -> Tensor:
    """(N, 21, H / 4, W / 4): the logs of seven deviations, within about 3 and 13 pixels and over the frame.

    They are of the difference between the restorations at two scales, the first frame's own change, both
    frames' changes, the flow's departure from its local mean, the first frame's gradient, and the difference
    between the photos' structure tensors. The arguments are as for ``trust_in``.
    """
    margins = (0, -photos.shape[3] % _CELL, 0, -photos.shape[2] % _CELL)
    photos, restored, flow = (pad(each, margins, "replicate") for each in (photos, restored, flow))
    difference, flow = block_mean(restored[1:] - restored[:1], 2), block_mean(flow, _CELL)
    change = block_mean(to_grey(restored - photos).square(), _CELL)
    structure = block_mean(_structure(to_grey(photos)), _CELL)
    parts = [
        *(block_mean(_energy(smoothed(difference, octaves)), 2) for octaves in (2, 1)),
        change[:1],
        change[1:] + change[:1],
        1e-3 * _energy(flow - smoothed(flow, 1)),
        structure[:1, :2].sum(1, keepdim=True),
        structure[1:] - structure[:1],
    ]
    cells = torch.cat([part.expand(len(flow), -1, -1, -1) for part in parts], 1)
    energies = []
    for means in (smoothed(cells, 1), smoothed(cells, 3), cells.mean((2, 3), keepdim=True).expand_as(cells)):
        energies += [means[:, :6], (means[:, 6:].square().sum(1, keepdim=True) + 1e-16).sqrt()]
    return ((torch.cat(energies, 1) + _FAINT**2) / _TYPICAL**2).log() / 2


def trust_in(photos: Tensor, restored: Tensor, flow: Tensor) -> Tensor:
    """(N, 1, H, W) in (0, 1): a logistic regression on ``trust_features``. Gradients reach the pictures.

    It is high where two restorations differ by little beside what restoring changed, the flow is smooth, and
    the two frames are blurred in different ways.

    Args:
        photos: (1 + N, C, H, W), a frame and N others that are aligned to it.
        restored: their restorations, likewise.
        flow: (N, 2, H, W), which aligned them.
    """
    features = trust_features(photos, restored, flow)
    odds = (features * features.new_tensor(_COEFFICIENTS).view(-1, 1, 1)).sum(1, keepdim=True) + _BIAS
    return resize(odds.sigmoid(), photos.shape)
