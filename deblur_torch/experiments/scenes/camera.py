"""What a camera does to the light: the path of a blur, then noise, sharpening and compression."""

import io
import math
from typing import NamedTuple

import numpy as np
import torch
from PIL import Image
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, motion_kernel, path_kernel
from deblur_torch.experiments.scenes.dice import Dice


class Streak(NamedTuple):
    kernel: Tensor
    length: float
    angle: float


def random_streak(dice: Dice, length: float, irregular: float, level: float = 0.25) -> Streak:
    """Straight and uniform motion, or with probability ``irregular`` a curved path at changing speed.

    It is nearly horizontal with probability ``level``, and else in any direction.
    """
    angle = dice.uniform(-90, 90) if dice.chance(1 - level) else dice.gauss(0, 8)
    if not dice.chance(irregular):
        return Streak(motion_kernel(length, angle), length, angle)
    size = 2 * math.ceil(0.6 * length) + 3
    times = torch.linspace(-1, 1, 8 * size)
    heading = math.radians(angle) + dice.gauss(0, 0.5) * times + dice.gauss(0, 0.3) * torch.sin(4 * times)
    speed = torch.exp(dice.gauss(0, 0.6) * times + dice.gauss(0, 0.5) * times.square())
    path = (torch.stack([heading.cos(), -heading.sin()], -1) * (speed / speed.sum())[:, None]).cumsum(
        0
    ) * length
    return Streak(path_kernel((path - path.mean(0))[None], size), length, angle)


def random_defocus(dice: Dice) -> Tensor:
    return (
        disk_kernel(dice.log_uniform(1, 9)) if dice.chance(0.6) else gaussian_kernel(dice.log_uniform(0.6, 4))
    )


def quantise(image: Tensor, jpeg_quality: int | None = None) -> Tensor:
    """A (1, 3, H, W) image as an 8-bit file would give it back."""
    levels = (image.clamp(0, 1) * 255).round().byte()
    if jpeg_quality is not None:
        file = io.BytesIO()
        Image.fromarray(levels[0].permute(1, 2, 0).numpy()).save(file, "JPEG", quality=jpeg_quality)
        levels = torch.from_numpy(np.array(Image.open(file))).permute(2, 0, 1)[None]
    return levels / 255


def soften(image: Tensor) -> Tensor:
    image = F.pad(image, (1, 1, 1, 1), mode="replicate")
    image = image[..., :-2] + 2 * image[..., 1:-1] + image[..., 2:]
    return (image[..., :-2, :] + 2 * image[..., 1:-1, :] + image[..., 2:, :]) / 16


def mellow(dice: Dice, image: Tensor) -> Tensor:
    """Sometimes take the edge or the grain off a photo. BSDS500 is crisper than many still photos are."""
    if dice.chance(0.3):
        image = torch.lerp(image, soften(image), dice.uniform(0.4, 1))
    if dice.chance(0.35):
        smooth = soften(soften(image))
        energy = soften((image - smooth).square().mean(1, keepdim=True))
        image = torch.lerp(smooth, image, energy / (energy + dice.log_uniform(0.005, 0.04) ** 2))
    return image


def crisp(dice: Dice, image: Tensor) -> Tensor:
    """Sharpen the finest detail, as preparing a photo for the web does, even to its streaks."""
    return torch.lerp(image, soften(image), -dice.log_uniform(0.7, 5))


def develop(dice: Dice, image: Tensor, most_noise: float) -> Tensor:
    """Random noise, softness or sharpening, and compression, as from an unknown camera."""
    noise = dice.normal(1, dice.choice([1, 3, 3]), *image.shape[-2:])
    image = image + dice.log_uniform(0.001, most_noise) * noise
    if dice.chance(0.4):
        image = torch.lerp(image, soften(image), dice.uniform(-1, 1))
    return quantise(image, round(dice.triangular(60, 98, 92)) if dice.chance(0.45) else None)
