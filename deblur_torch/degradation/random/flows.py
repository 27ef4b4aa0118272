"""Random flow fields: objects that turn and bend, zooms, and parallax.

A flow is (1, 2, H, W): each pixel's streak from end to end, as x and y (downwards) in pixels.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource


def offsets_from(shape: Sequence[int], centre: Sequence[float]) -> Tensor:
    x, y = torch.meshgrid(
        torch.arange(shape[1]) - centre[0], torch.arange(shape[0]) - centre[1], indexing="xy"
    )
    return torch.stack([x, y])[None]


def turned(flow: Tensor) -> Tensor:
    return torch.cat([-flow[:, 1:], flow[:, :1]], 1)


def heading(rng: RandomSource, level: float = 0.6) -> Tensor:
    angle = rng.gauss(0, 0.15) if rng.chance(level) else rng.uniform(0, math.pi)
    return torch.tensor([math.cos(angle), math.sin(angle)]).view(1, 2, 1, 1)


def camera_flow(rng: RandomSource, shape: Sequence[int], length: float) -> Tensor:
    """A pan with parallax, a zoom or a roll, with streaks of about ``length`` pixels."""
    if rng.chance(0.45):
        depth = (0.35 * rng.smooth_field(shape, 2)).exp()
        return length * (heading(rng) * depth + rng.uniform(0, 0.15) * rng.smooth_field(shape, 2, 2))
    centre = [rng.gauss(0.5, 0.3) * side for side in reversed(shape)]
    outwards = offsets_from(shape, centre)
    outwards = outwards * length / outwards.square().sum(1).mean().sqrt()
    return outwards if rng.chance(0.55) else turned(outwards)


def object_flow(rng: RandomSource, alpha: Tensor, length: float, still_share: float) -> Tensor:
    """An object's motion, with some turning and bending. About ``still_share`` of it stands still."""
    shape, area = alpha.shape[-2:], alpha.sum().clamp_min(1)
    offsets = offsets_from(shape, (0.0, 0.0))
    offsets = (offsets - (offsets * alpha).sum((2, 3), keepdim=True) / area) / area.sqrt()
    flow = heading(rng) + rng.gauss(0, 0.7) * turned(offsets).clamp(-2, 2)
    flow = flow + rng.uniform(0, 0.3) * rng.smooth_field(shape, 4, 2)
    if still_share and bool((alpha > 0.5).any()):
        reach = (offsets - 0.4 * rng.normal(1, 2, 1, 1)).square().sum(1, keepdim=True).sqrt()
        edge = reach[alpha > 0.5][::7].quantile(still_share)
        flow = flow * ((reach - edge) * rng.uniform(2, 8)).clamp(0, 1)
    return length * flow
