"""Walls of brick, siding and slats, whose long parallel lines look like a blur along them."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.textures import turned_axes

_OPENINGS = 4


def _line(position: Tensor, pitch: float, width: float) -> Tensor:
    """How much of each pixel is covered by lines of ``width`` at the multiples of ``pitch``."""
    distance = ((position + pitch / 2) % pitch - pitch / 2).abs()
    return (width / 2 + 0.5 - distance).clamp(0, min(width, 1))


def _courses(rng: RandomSource, down: Tensor, along: Tensor, pitch: float) -> Tensor:
    """Log brightness: rows with their own tones and a joint between them, some divided into blocks."""
    tones = rng.normal(64, 64)
    row = (down / pitch).floor().long() % 64
    shade = rng.uniform(0, 0.2) * tones[row, 0] + rng.gauss(0, 0.3) * (down / pitch % 1 - 0.5)
    joints = _line(down, pitch, max(rng.uniform(0.08, 0.35) * pitch, 0.8))
    if rng.chance(0.6):
        length = pitch * rng.log_uniform(1.5, 7)
        along = along + length * (row / 2 + rng.choice([0, 0.3]) * tones[row, 1])
        shade = shade + rng.uniform(0, 0.25) * tones[row, (along / length).floor().long() % 64]
        joints = joints.maximum(rng.uniform(0.2, 1) * _line(along, length, rng.uniform(0.8, 2.5)))
    return torch.lerp(shade, torch.tensor(rng.choice([-1.5, -1, 0.7]) * rng.uniform(0.25, 1)), joints)


def _wall_axes(rng: RandomSource, shape: Sequence[int]) -> tuple[Tensor, Tensor]:
    """Each pixel's place on the wall, across its rows and along them. Most walls are seen level."""
    turn = rng.gauss(0, rng.choice([0.003, 0.015, 0.08])) + rng.choices([0, math.pi / 2, 0.7], [7, 2, 1])[0]
    y, x = (torch.arange(side) - side / 2 for side in shape)
    along, down = turned_axes(y, x, turn)
    depth = 1 + rng.choice([0, 0.05, 0.3]) * rng.uniform(-1, 1) * along / max(shape)
    unevenness = rng.choice([0, 0.3, 1]) * rng.smooth_field(shape, 12)[0, 0]
    return down / depth + unevenness + rng.uniform(0, 99), along / depth + rng.uniform(0, 99)


def random_facade(rng: RandomSource, photo: Tensor) -> Tensor:
    """A wall that is stained by the (1, 3, H, W) photo. That also shows in its openings, and beyond it."""
    shape, side = photo.shape[-2:], max(photo.shape[-2:])
    down, along = _wall_axes(rng, shape)
    stains = torch.lerp(photo.mean((2, 3), keepdim=True), photo, rng.uniform(0.15, 0.9)) + 0.1
    grain = rng.uniform(0, 0.12) * rng.smooth_field(shape, side // rng.randint(2, 6))
    wall = stains * (_courses(rng, down, along, rng.log_uniform(5, 45)) + grain).exp()
    for _ in range(rng.randint(0, _OPENINGS)):
        across, level = (
            (axis - side * rng.uniform(-0.4, 0.6)).abs() - side * rng.uniform(0.04, 0.2)
            for axis in (along, down)
        )
        outside = across.maximum(level)
        slats = _courses(rng, down, along, rng.log_uniform(3, 12)).exp() if rng.chance(0.5) else 1
        wall = torch.lerp(wall, photo * rng.uniform(0.2, 1) * slats, (0.5 - outside).clamp(0, 1))
        wall = torch.lerp(wall, torch.tensor(rng.random()), (rng.uniform(1, 5) - outside.abs()).clamp(0, 1))
    return torch.lerp(wall, photo, (down - side * rng.uniform(0.1, 0.9)).clamp(0, 1)).clamp(0, 1)
