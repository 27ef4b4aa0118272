"""More contrast than a camera holds: uneven, coloured light with glints, or a bright sky over shade."""

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.ops.convolution import convolve


def _spots(rng: RandomSource, odds: Tensor, count: int, masses: tuple[float, float], sigma: float) -> Tensor:
    """(1, 3, H, W): tinted Gaussians, at places that are drawn by the (1, 1, H, W) odds."""
    points = odds.new_zeros(3, odds.numel())
    for place in torch.multinomial(odds.flatten(), count, generator=rng.generator).tolist():
        points[:, place] = rng.log_uniform(*masses) * (0.35 * rng.normal(3)).exp()
    return convolve(points.view(1, 3, *odds.shape[-2:]), gaussian_kernel(sigma)).clamp_min(0)


def lit_by_lamps(rng: RandomSource, light: Tensor) -> Tensor:
    """A (1, 3, H, W) scene in linear light, by night. Most of its glints draw streaks that do not clip."""
    grey = light.mean(1, keepdim=True)
    shine = rng.uniform(0, 5) * (grey - grey.quantile(rng.uniform(0.9, 0.99))).relu()
    level = rng.log_uniform(0.012, 0.06) / (grey.median() + 0.02)
    cast = torch.tensor([1.25, 1, 0.25]).view(3, 1, 1) ** rng.uniform(-0.4, 1.2)
    lit = light * (level * (0.7 * rng.smooth_field(grey.shape[-2:], 3)).exp() + shine) * cast
    odds = grey + 0.05
    glints = _spots(rng, odds, rng.randint(4, 50), (3, 200), rng.uniform(0.6, 1.5))
    lamps = _spots(rng, odds, rng.randint(1, 4), (200, 2500), rng.uniform(1.5, 4))
    glow = convolve(lamps, gaussian_kernel(rng.uniform(6, 14))).clamp_min(0)
    return lit + glints + torch.lerp(lamps, glow, rng.uniform(0.02, 0.2))


def against_the_light(rng: RandomSource, light: Tensor) -> Tensor:
    """The same scene in shade, but for its brightest parts. They are far above white, as a sky can be."""
    grey = light.mean(1, keepdim=True)
    bright = grey.quantile(rng.uniform(0.8, 0.99)) + 1e-3
    shade = light * min(rng.log_uniform(0.015, 0.12) / (float(grey.median()) + 0.01), 1)
    share = ((grey / bright - 1) * rng.log_uniform(2, 10) + 0.5).clamp(0, 1).square()
    return shade + share * light / bright * rng.log_uniform(0.3, 5)
