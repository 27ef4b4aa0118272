"""Scenes for the outline network: a moving object, with a kernel and a mask that are a little wrong."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.compositor import COVERED, compose
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.experiments.scenes.camera import crisp, develop, random_defocus, random_streak
from deblur_torch.experiments.scenes.dice import Dice
from deblur_torch.experiments.scenes.library import Library, place
from deblur_torch.experiments.scenes.varied import at_home, random_backdrop, recolour
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.pyramid import resize


def _roughened(dice: Dice, mask: Tensor) -> Tensor:
    """The mask as a detector or a user might draw it: rounded, too wide or too narrow, and wavy."""
    small = F.avg_pool2d(mask, 4)
    softness = dice.log_uniform(0.5, 3.5)
    soft = convolve(small, gaussian_kernel(softness), "replicate")
    level = 0.5 + dice.gauss(-0.03, 0.12) + dice.uniform(0.05, 0.25) * dice.smooth_field(small.shape[-2:], 7)
    margin = soft - level.clamp(0.03, 0.97)
    if dice.chance(0.35):  # patches of still background taken in
        margin = torch.maximum(margin, 0.5 * dice.smooth_field(small.shape[-2:], 4) - dice.uniform(0, 0.5))
    if dice.chance(0.15):  # parts of the object left out
        margin = torch.minimum(margin, 0.5 * dice.smooth_field(small.shape[-2:], 5) + dice.uniform(0.2, 0.6))
    return (resize(margin, mask.shape) > 0).float()


def outlined_scene(dice: Dice, library: Library, size: int) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The photo, the supposed kernel, the rough mask and the true outline, on a square canvas."""
    shape = (size, size)
    cutout = library.cutout(dice)
    scale = min(dice.log_uniform(70, 230) / cutout.extent, 1.2)
    spread = 0.35 * scale * cutout.extent
    centre = [size / 2 + dice.uniform(-spread, spread) for _ in range(2)]
    layer = place(cutout, shape, centre, scale, dice.uniform(0, 360))
    if dice.chance(0.2):
        backdrop = at_home(dice, layer)
    else:
        backdrop = (
            random_backdrop(dice, library, shape) if dice.chance(0.25) else library.backdrop(dice, shape)
        )
    streak = random_streak(dice, dice.triangular(4, 38, 12), irregular=0.1)
    defocus = random_defocus(dice) if dice.chance(0.08) else None
    blurred, _, coverage = compose(backdrop, [layer._replace(kernel=streak.kernel)], defocus)
    blurred = crisp(dice, blurred).clamp(0, 1) if dice.chance(0.15) else blurred
    photo = develop(dice, recolour(dice, blurred) if dice.chance(0.5) else blurred, most_noise=0.012)

    error = dice.choice([0.02, 0.02, 0.02, 0.1])
    length, angle = streak.length * (1 + dice.gauss(0, error)), streak.angle + dice.gauss(0, 50 * error)
    kernel = streak.kernel if dice.chance(0.3) else motion_kernel(length, angle)
    return photo, kernel, _roughened(dice, torch.gt(coverage, COVERED).float()), layer.alpha
