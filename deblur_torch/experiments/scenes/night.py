"""Night scenes, whose lamps are far brighter than white."""

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.experiments.scenes.dice import Dice
from deblur_torch.ops.convolution import convolve


def at_night(dice: Dice, light: Tensor) -> Tensor:
    """A (1, 3, H, W) scene in linear light, darkened and with lamps."""
    chance = dice.uniform(4, 30) / light[0, 0].numel()
    lamps = torch.rand(light[:, :1].shape, generator=dice.generator) < chance
    glow = convolve(lamps * (0.3 * dice.normal(*light.shape)).exp(), gaussian_kernel(dice.uniform(0.8, 2.5)))
    return light**1.4 * dice.log_uniform(0.08, 0.5) + glow.clamp_min(0) * dice.log_uniform(100, 1500)
