"""Random kernels of motion and of defocus."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, motion_kernel, path_kernel
from deblur_torch.degradation.random.source import RandomSource, Seed


class Streak(NamedTuple):
    """A motion kernel with the length and angle that it was drawn for."""

    kernel: Tensor
    """(1, 1, h, w), summing to 1."""
    length: float
    """Pixels along the path."""
    angle: float
    """Degrees counter-clockwise from the x axis."""


def random_streak(
    length: float, irregular: float = 0.0, level: float = 0.25, *, generator: Seed = None
) -> Streak:
    """Draw a motion kernel: straight at constant speed, or curved at a changing speed.

    Args:
        length: pixels along the path, over 0.
        irregular: the probability of a curved path.
        level: the probability of a nearly horizontal angle (deviation 8 degrees). Else it is uniform.
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        The kernel in float32 on the CPU, its length and its angle.

    Examples:
        >>> streak = random_streak(9, irregular=1, generator=torch.Generator().manual_seed(0))
        >>> streak.kernel.shape, round(streak.kernel.sum().item(), 4)
        (torch.Size([1, 1, 15, 15]), 1.0)
    """
    if not 0 < length < math.inf:
        raise ValueError(f"length must be a positive number of pixels, got {length}")
    rng = RandomSource.of(generator)
    angle = rng.uniform(-90, 90) if rng.chance(1 - level) else rng.gauss(0, 8)
    if not rng.chance(irregular):
        return Streak(motion_kernel(length, angle), length, angle)
    size = 2 * math.ceil(0.6 * length) + 3
    times = torch.linspace(-1, 1, 8 * size)
    heading = math.radians(angle) + rng.gauss(0, 0.5) * times + rng.gauss(0, 0.3) * torch.sin(4 * times)
    speed = torch.exp(rng.gauss(0, 0.6) * times + rng.gauss(0, 0.5) * times.square())
    path = (torch.stack([heading.cos(), -heading.sin()], -1) * (speed / speed.sum())[:, None]).cumsum(
        0
    ) * length
    return Streak(path_kernel((path - path.mean(0))[None], size), length, angle)


def random_defocus(*, generator: Seed = None) -> Tensor:
    """Draw a defocus kernel: 6 times in 10 a disk of radius 1 to 9 pixels, else a Gaussian of sigma 0.6 to 4.

    Both sizes are log-uniform.

    Args:
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (1, 1, h, w) in float32 on the CPU, summing to 1.
    """
    rng = RandomSource.of(generator)
    return disk_kernel(rng.log_uniform(1, 9)) if rng.chance(0.6) else gaussian_kernel(rng.log_uniform(0.6, 4))
