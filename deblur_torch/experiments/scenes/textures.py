"""Sharp backdrops that a naive detector takes for motion: planks, facades, skies and bare walls."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.ops.convolution import convolve


def turned_axes(rows: Tensor, columns: Tensor, angle: float) -> tuple[Tensor, Tensor]:
    """From a grid's (H,) and (W,) coordinates to its (H, W) x and y on axes turned by ``angle`` radians."""
    y, cosine, sine = rows[:, None], math.cos(angle), math.sin(angle)
    return cosine * columns + sine * y, cosine * y - sine * columns


def _axes(rng: RandomSource, shape: Sequence[int]) -> tuple[Tensor, Tensor]:
    """Coordinates in [-1, 1] across and along a direction, mostly an upright one, in slight perspective."""
    angle = (
        rng.uniform(0, math.pi)
        if rng.chance(0.2)
        else rng.choice([0, 0, 0, math.pi / 2]) + rng.gauss(0, 0.03)
    )
    across, along = turned_axes(
        torch.linspace(-0.6, 0.6, shape[0]), torch.linspace(-0.6, 0.6, shape[1]), angle
    )
    return across * (1 + rng.gauss(0, 0.1) * along), along


def _sample(pattern: Tensor, across: Tensor, along: Tensor) -> Tensor:
    return F.grid_sample(pattern, torch.stack([across, along], -1)[None], "bilinear", "reflection", False)


def _steps(rng: RandomSource, count: int, spacing: float) -> Tensor:
    """A profile of flat runs, with a dark or light joint between each two."""
    joints = torch.rand(count, generator=rng.generator) < 1 / spacing
    if rng.chance(0.4):
        joints = torch.arange(count) % max(2, round(spacing)) == 0
    gaps = sum(joints.roll(shift) * rng.random() for shift in range(rng.randint(1, 5))) + joints
    return rng.normal(count + 1)[joints.cumsum(0)] * rng.random() + gaps * rng.gauss(-1.5, 1.5)


def _tint(rng: RandomSource) -> Tensor:
    return (rng.uniform(0.1, 0.85) * (rng.normal(1, 3, 1, 1) * rng.uniform(0, 0.7) ** 2).exp()).clamp(max=1)


def straight_texture(rng: RandomSource, shape: Sequence[int], photo: Tensor) -> Tensor:
    """Planks, slats or panels with a long grain, and a trace of ``photo`` as their stains."""
    count = int(max(shape) / 0.6)
    across, along = _axes(rng, shape)
    pattern = _steps(rng, count, rng.log_uniform(5, 90)).expand(1, 1, 2, count)
    shade = _sample(pattern, across, along)
    for _ in range(2):
        grain = rng.normal(1, 1, rng.randint(2, 24), int(count / rng.log_uniform(1, 6)))
        shade = shade + rng.uniform(0, 0.8) * _sample(grain, across, along)
    if rng.chance(0.25):
        shade = shade + _sample(
            _steps(rng, count, rng.log_uniform(10, 100)).expand(1, 1, 2, count), along, across
        )
    for cells in (20, 60, 180):  # knots and weathering, drawn out along the grain
        blotches = rng.normal(1, 1, max(round(cells / rng.log_uniform(1, 6)), 2), cells)
        shade = shade + rng.uniform(0, 0.8) ** 2 * _sample(blotches, across, along)
    shade = shade + rng.uniform(0, 2) * rng.smooth_field(shape, 2)
    shade = (
        shade
        + rng.log_uniform(0.02, 0.4) * rng.normal(1, 1, *shape)
        + rng.uniform(0, 1.7) ** 2 * (photo.mean(1) - 0.5)
    )
    if rng.chance(0.4):  # a grain so smooth that motion along it would change nothing
        right, down = along[0, 1] - along[0, 0], along[1, 0] - along[0, 0]
        shade = convolve(shade, motion_kernel(rng.uniform(4, 16), math.degrees(math.atan2(-down, right))))
    if rng.chance(0.5):  # a little behind the plane of focus
        shade = convolve(shade, gaussian_kernel(rng.log_uniform(0.5, 2)))
    return (_tint(rng) * (shade * rng.log_uniform(0.04, 0.3)).exp()).clamp(0, 1)


def bare_texture(rng: RandomSource, shape: Sequence[int], photo: Tensor) -> Tensor:
    """A sky, a road, a wall or a black cloth: smooth shading with faint grain and a trace of ``photo``."""
    shade = rng.uniform(0, 0.2) * rng.smooth_field(shape, rng.randint(2, 5))
    shade = shade + rng.log_uniform(0.002, 0.08) * rng.normal(1, 1, *shape)
    shade = shade + rng.log_uniform(0.01, 0.5) * (photo.mean(1) - 0.5)
    return (_tint(rng) * rng.choice([0.08, 1, 1]) * shade.exp()).clamp(0, 1)
