"""The power spectrum of the gradients inside a mask."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.fourier import power

# Empirical settings; how they were chosen is not recorded.
_CELL = 4
_TAPER = 3
_CONTRAST_REACH = 5
_CONTRAST_POWER = 0.9
_CONTRAST_FLOOR = 0.3
_RIM = 0.5
_TINY = 1e-12


def _smooth(cells: Tensor, width: int) -> Tensor:
    for _ in range(2):
        cells = F.avg_pool2d(F.pad(cells, (width // 2,) * 4), width, stride=1)
    return cells


def _cells(field: Tensor) -> Tensor:
    height, width = field.shape[-2:]
    return F.avg_pool2d(F.pad(field, (0, -width % _CELL, 0, -height % _CELL)), _CELL)


def _taper(energy: Tensor, mask: Tensor) -> Tensor:
    """Weights that fade out inside the mask's rim and even out contrast, so that no one edge dominates."""
    inside = _cells(mask)
    energy = _cells(energy * mask)
    typical = energy.sum((2, 3), keepdim=True) / inside.sum((2, 3), keepdim=True).clamp_min(_TINY)
    local = _smooth(energy, _CONTRAST_REACH) / _smooth(inside, _CONTRAST_REACH).clamp_min(_TINY)
    evening = (local / typical.clamp_min(_TINY) + _CONTRAST_FLOOR) ** -_CONTRAST_POWER
    fade = ((_smooth(inside, _TAPER) - _RIM) / (1 - _RIM)).clamp_min(0).square()
    weights = F.interpolate(fade * evening, scale_factor=_CELL, mode="bilinear")
    return weights.narrow(2, 0, mask.shape[2]).narrow(3, 0, mask.shape[3]) * mask


def _mean_power(fields: Tensor, tile: int) -> Tensor:
    """Welch's estimate, summed over channels. The squared windows add up to one at every pixel."""
    step = tile // 2
    height, width = fields.shape[-2:]
    across, down = step + -width % step, step + -height % step
    fields = F.pad(fields, (across // 2, across - across // 2, down // 2, down - down // 2))
    sine = torch.sin((torch.arange(tile, dtype=fields.dtype, device=fields.device) + 0.5) * (math.pi / tile))
    window = sine.unsqueeze(1) * sine
    rows = fields.unfold(2, tile, step).unfold(3, tile, step).unbind(2)
    total = fields.new_zeros(len(fields), tile, step + 1)
    for row in rows:
        total += power(torch.fft.rfft2(row * window)).sum((1, 2))
    return total


def gradient_periodogram(image: Tensor, mask: Tensor, tile: int) -> Tensor:
    """The half spectrum (B, tile, tile // 2 + 1) of tapered gradients.

    Its scale is arbitrary. Differencing comes before tapering, so the mask's outline adds no edge.
    """
    grey = image.mean(1, keepdim=True)
    gradients = torch.cat(forward_differences(grey)[::-1], 1)
    weights = _taper(gradients.square().sum(1, keepdim=True), mask)
    return _mean_power(gradients * weights, tile)
