"""From an exposure to the file that an unknown camera and its owner make of it."""

import torch
from torch import Tensor

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.phone import Phone, simulate_phone
from deblur_torch.degradation.random.camera import (
    random_phone,
    random_sharpening,
    random_smoothing,
    random_tone_curve,
)
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.ops.colour import to_linear
from deblur_torch.ops.pyramid import rescale, resize


def _recoloured(rng: RandomSource, image: Tensor) -> Tensor:
    """Random exposure, contrast and colour cast."""
    gain = rng.log_uniform(0.4 if rng.chance(0.25) else 0.75, 1.15) * (0.08 * rng.normal(1, 3, 1, 1)).exp()
    return (torch.lerp(image.mean(), image, rng.uniform(0.7, 1.15)) * gain).clamp(0, 1)


def _graded(rng: RandomSource, image: Tensor) -> Tensor:
    """A photographer's finish: saturation, a tone curve, a vignette, and clipped blacks and whites."""
    image = torch.lerp(image.mean(1, keepdim=True), image, rng.uniform(0.6, 1.7)).clamp(0, 1)
    image = image ** rng.log_uniform(0.65, 1.8) * (0.15 * rng.smooth_field(image.shape[-2:], 2)).exp()
    return (image * rng.uniform(0.9, 1.35) - rng.uniform(-0.02, 0.05)).clamp(0, 1)


def _with_local_contrast(rng: RandomSource, image: Tensor) -> Tensor:
    """Unsharp masking of a wide radius, which steepens even blurred edges."""
    soft = resize(rescale(image, rng.log_uniform(0.12, 0.5)), image.shape)
    return torch.lerp(image, soft, -rng.uniform(0.3, 1.3)).clamp(0, 1)


def phone_file(rng: RandomSource, light: Tensor, phone: Phone) -> Tensor:
    """``simulate_phone``, but with a real JPEG encoder and 8 bits."""
    photo = simulate_phone(light, phone._replace(jpeg_quality=None), rng.generator)
    return quantise(photo, round(phone.jpeg_quality or 100))


def by_phone(rng: RandomSource, pair: Tensor) -> tuple[Tensor, Tensor]:
    """The photo and its truth, from the two encoded pictures as a batch."""
    phone, (light, sharp) = random_phone(rng), to_linear(pair).chunk(2)
    finish = Phone(tone_mapping=phone.tone_mapping, sharpening=phone.sharpening / 2, halo=phone.halo)
    return phone_file(rng, light, phone), simulate_phone(sharp, finish)


def _by_sensor(rng: RandomSource, pair: Tensor, is_night: bool) -> tuple[Tensor, Tensor]:
    if rng.chance(0.33):
        pair = torch.lerp(pair, binomial_blur(pair), rng.uniform(-3.5 if rng.chance(0.4) else -1.2, 1))
    photo, sharp = pair.chunk(2)
    noise = rng.normal(len(photo), rng.choice([1, 3, 3, 3]), *photo.shape[-2:])
    noise = 2.5 * binomial_blur(noise) if rng.chance(0.5 if is_night else 0.2) else noise
    photo = photo + noise * rng.log_uniform(0.0005, 0.03 if is_night or rng.chance(0.25) else 0.01)
    photo = random_smoothing(rng, photo) if rng.chance(0.15) else photo
    photo = random_sharpening(rng, photo) if rng.chance(0.25 if is_night else 0.05) else photo
    return quantise(photo, round(rng.triangular(62, 98, 93)) if rng.chance(0.3) else None), sharp.clamp(0, 1)


def develop(
    rng: RandomSource,
    blurred: Tensor,
    sharp: Tensor,
    undone: Tensor | None = None,
    *,
    phone: float = 0.2,
    is_night: bool = False,
) -> tuple[Tensor, Tensor]:
    """Tones, noise, sharpening and compression, alike for all frames. The truth shares all but the noise.

    Args:
        rng: the source of the settings.
        blurred: (T, 3, H, W), gamma-encoded.
        sharp: its truth.
        undone: (T, 1, H, W) in [0, 1]. Where it is 0, the truth becomes the photo. None is 1.
        phone: the chance that the camera is a phone's.
        is_night: a camera works harder on such a scene.

    Returns:
        The photo and its truth.
    """
    pair = torch.cat([blurred, sharp]).clamp(0, 1)
    pair = random_tone_curve(rng, pair) if rng.chance(0.65 if is_night else 0.3) else pair
    pair = (_graded if rng.chance(0.2) else _recoloured)(rng, pair) if rng.chance(0.6) else pair
    pair = _with_local_contrast(rng, pair) if rng.chance(0.08) else pair
    photo, truth = by_phone(rng, pair) if rng.chance(phone) else _by_sensor(rng, pair, is_night)
    return photo, truth if undone is None else torch.lerp(photo, truth, undone)
