"""Night scenes, with point lights that are far brighter than white."""

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.degradation.random.source import RandomSource, Seed
from deblur_torch.ops.checks import check_image
from deblur_torch.ops.convolution import convolve


def random_night_scene(light: Tensor, *, generator: Seed = None) -> Tensor:
    """Darken a scene and add point lights, which leave saturated light streaks once it is blurred.

    The result is ``a light^1.4 + b spots``, with ``a`` from 0.08 to 0.5 and ``b`` from 100 to 1500. The spots
    are tinted Gaussians of about unit mass, 4 to 30 on average. Gradients reach the scene.

    Args:
        light: (B, C, H, W) linear light, zero or more. The images share ``a`` and ``b``, but not their spots.
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (B, C, H, W) linear light, far over 1 at the lights. Blur it with ``ops.convolve``.
    """
    check_image(light, "light")
    rng = RandomSource.of(generator)
    chance = rng.uniform(4, 30) / light[0, 0].numel()
    points = torch.rand(light[:, :1].shape, generator=rng.generator) < chance
    spots = convolve(points * (0.3 * rng.normal(*light.shape)).exp(), gaussian_kernel(rng.uniform(0.8, 2.5)))
    return light**1.4 * rng.log_uniform(0.08, 0.5) + spots.clamp_min(0).to(light) * rng.log_uniform(100, 1500)
