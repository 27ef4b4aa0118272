"""The processing of an unknown camera or photo editor, drawn at random."""

import torch
from torch import Tensor

from deblur_torch.degradation.camera import binomial_blur
from deblur_torch.degradation.phone import Phone
from deblur_torch.degradation.random.source import RandomSource, Seed


def random_smoothing(rng: RandomSource, image: Tensor) -> Tensor:
    """Sometimes blur a photo slightly, or denoise its flat areas: BSDS500 is sharper than many photos."""
    if rng.chance(0.3):
        image = torch.lerp(image, binomial_blur(image), rng.uniform(0.4, 1))
    if rng.chance(0.35):
        smooth = binomial_blur(binomial_blur(image))
        energy = binomial_blur((image - smooth).square().mean(1, keepdim=True))
        image = torch.lerp(smooth, image, energy / (energy + rng.log_uniform(0.005, 0.04) ** 2))
    return image


def random_sharpening(rng: RandomSource, image: Tensor) -> Tensor:
    """Sharpen the finest detail, as preparing a photo for the web does, even to its streaks."""
    return torch.lerp(image, binomial_blur(image), -rng.log_uniform(0.7, 5))


def random_tone_curve(rng: RandomSource, image: Tensor) -> Tensor:
    """A camera's S-shaped curve on encoded values in [0, 1]: it deepens shadows and compresses highlights."""
    pivot = rng.log_uniform(0.7, 1.4)
    level = image.clamp(0, 1) ** pivot
    return torch.lerp(level, level.square() * (3 - 2 * level), rng.uniform(0.2, 0.8)) ** (1 / pivot)


def random_phone(generator: Seed = None) -> Phone:
    """The settings of an unknown phone, for ``simulate_phone``. It keeps the size.

    The darker the scene was, the more noise there is, and the harder it is smoothed.

    Args:
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        The settings.
    """
    rng = RandomSource.of(generator)
    noise = rng.log_uniform(0.003, 0.035)
    return Phone(
        shot_noise=noise,
        read_noise=noise * rng.uniform(0.01, 0.06),
        mosaic=rng.chance(0.7),
        denoising=noise * rng.log_uniform(0.4, 1.5),
        tone_mapping=rng.uniform(0, 0.4) if rng.chance(0.5) else 0,
        sharpening=rng.log_uniform(0.3, 1.5) if rng.chance(0.8) else 0,
        halo=rng.log_uniform(0.7, 2),
        jpeg_quality=round(rng.triangular(75, 98, 93)),
    )
