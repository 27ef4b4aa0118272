"""Scenes for the outline network: a moving object, with a kernel and a mask that are a little wrong."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.compositor import COVERED, compose
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.degradation.random.camera import random_camera, random_sharpening
from deblur_torch.degradation.random.kernels import random_defocus, random_streak
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.library import Library, place
from deblur_torch.experiments.scenes.varied import own_backdrop, random_backdrop, recolour
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.pyramid import resize


def _roughened(rng: RandomSource, mask: Tensor) -> Tensor:
    """The mask as a detector or a user might draw it: rounded, too wide or too narrow, and wavy."""
    small = F.avg_pool2d(mask, 4)
    softness = rng.log_uniform(0.5, 3.5)
    soft = convolve(small, gaussian_kernel(softness), "replicate")
    level = 0.5 + rng.gauss(-0.03, 0.12) + rng.uniform(0.05, 0.25) * rng.smooth_field(small.shape[-2:], 7)
    margin = soft - level.clamp(0.03, 0.97)
    if rng.chance(0.35):  # patches of still background taken in
        margin = torch.maximum(margin, 0.5 * rng.smooth_field(small.shape[-2:], 4) - rng.uniform(0, 0.5))
    if rng.chance(0.15):  # parts of the object left out
        margin = torch.minimum(margin, 0.5 * rng.smooth_field(small.shape[-2:], 5) + rng.uniform(0.2, 0.6))
    return (resize(margin, mask.shape) > 0).float()


def outlined_scene(rng: RandomSource, library: Library, size: int) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The photo, the supposed kernel, the rough mask and the true outline, on a square canvas."""
    shape = (size, size)
    cutout = library.cutout(rng)
    scale = min(rng.log_uniform(70, 230) / cutout.extent, 1.2)
    spread = 0.35 * scale * cutout.extent
    centre = [size / 2 + rng.uniform(-spread, spread) for _ in range(2)]
    layer = place(cutout, shape, centre, scale, rng.uniform(0, 360))
    if rng.chance(0.2):
        backdrop = own_backdrop(rng, layer)
    else:
        backdrop = random_backdrop(rng, library, shape) if rng.chance(0.25) else library.backdrop(rng, shape)
    streak = random_streak(rng.triangular(4, 38, 12), irregular=0.1, generator=rng)
    defocus = random_defocus(generator=rng) if rng.chance(0.08) else None
    blurred, _, coverage = compose(backdrop, [layer._replace(kernel=streak.kernel)], defocus)
    blurred = random_sharpening(rng, blurred).clamp(0, 1) if rng.chance(0.15) else blurred
    photo = random_camera(rng, recolour(rng, blurred) if rng.chance(0.5) else blurred, most_noise=0.012)

    error = rng.choice([0.02, 0.02, 0.02, 0.1])
    length, angle = streak.length * (1 + rng.gauss(0, error)), streak.angle + rng.gauss(0, 50 * error)
    kernel = streak.kernel if rng.chance(0.3) else motion_kernel(length, angle)
    return photo, kernel, _roughened(rng, torch.gt(coverage, COVERED).float()), layer.alpha
