"""Scenes for the focus network: photos under defocus or motion, many with a sharp part."""

import torch
from torch import Tensor

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.compositor import compose
from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, shake_kernel
from deblur_torch.degradation.random.camera import random_sharpening, random_smoothing, random_tone_curve
from deblur_torch.degradation.random.kernels import random_streak
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.focus import WIDEST_DISK
from deblur_torch.experiments.scenes.lamps import lit_by_lamps
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.overlaid import lettering, overlaid
from deblur_torch.experiments.scenes.pages import random_page
from deblur_torch.experiments.scenes.varied import random_object, recolour
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops import convolve, resize, to_encoded, to_linear


def _motion(rng: RandomSource) -> Tensor:
    if rng.chance(0.68):
        return shake_kernel(round(rng.log_uniform(6, 45)) | 1, 1, rng.generator)
    return random_streak(rng.log_uniform(4, 40), 0.4, generator=rng).kernel


def _defocus(rng: RandomSource) -> Tensor:
    """A real lens's disk is seldom even or quite round."""
    radius = rng.log_uniform(2, WIDEST_DISK / 2)
    if rng.chance(0.25):
        return gaussian_kernel(0.55 * radius)
    disk = disk_kernel(radius)
    if rng.chance(0.4):
        uneven = (rng.uniform(0, 0.5) * rng.smooth_field(disk.shape[-2:], 3)).exp()
        disk = resize(disk * uneven, [round(side * rng.uniform(0.85, 1.15)) | 1 for side in disk.shape[-2:]])
    return disk / disk.sum()


def _blurred(rng: RandomSource, photo: Tensor, is_defocus: bool) -> Tensor:
    """Print and the streaks of lamps have steep sides, though nothing is sharp. A lens softens any blur."""
    kind = rng.choices(["photo", "page", "night"], [78, 10, 12])[0]
    gamma = 2.2 if kind == "night" or rng.chance(0.6) else 1
    light = to_linear(random_page(rng, photo.shape[-2:]) if kind == "page" else photo, gamma)
    light = lit_by_lamps(rng, light) if kind == "night" else light
    light = convolve(light, _defocus(rng) if is_defocus else _motion(rng))
    light = gaussian_mean(light, rng.uniform(0.4, 1.2)) if rng.chance(0.35) else light
    return to_encoded(light.clamp(0, 1), gamma)


def _view(rng: RandomSource, library: Library, shape: tuple[int, int]) -> Tensor:
    """A part of a photo, whose detail may be as faint as that of skin."""
    photo = library.backdrop(rng, shape, enlarge=False)
    return torch.lerp(gaussian_mean(photo, 8.0), photo, rng.uniform(0.15, 1)) if rng.chance(0.4) else photo


def _captured(rng: RandomSource, photo: Tensor) -> Tensor:
    photo = recolour(rng, random_tone_curve(rng, photo) if rng.chance(0.2) else photo)
    noise = rng.normal(1, rng.choice([1, 3, 3]), *photo.shape[-2:])
    noise = 2 * binomial_blur(noise) if rng.chance(0.2) else noise
    photo = photo + rng.log_uniform(0.001, 0.03 if rng.chance(0.3) else 0.01) * noise
    photo = rng.choice([random_sharpening, random_smoothing])(rng, photo) if rng.chance(0.4) else photo
    return quantise(photo, rng.randint(60, 98) if rng.chance(0.4) else None)


def focused_scene(rng: RandomSource, library: Library, size: int) -> tuple[Tensor, Tensor]:
    """A photo, and two maps: what is sharp, and defocus. Most sharp parts follow no object's outline."""
    shape, has_sharp_part = (size, size), rng.chance(0.42)
    view, is_defocus = _view(rng, library, shape), rng.chance(0.55 if has_sharp_part else 0.42)
    photo, sharp = _blurred(rng, view, is_defocus), torch.zeros(1, 1, *shape)
    defocus = sharp + is_defocus
    if has_sharp_part:
        if rng.chance(0.3):
            sharp, view = random_object(rng, library, shape).alpha, _view(rng, library, shape)
        else:
            sharp = (sharp + 3 * rng.smooth_field(shape, 2) + rng.uniform(0, 5)).clamp(0, 1)
        photo = torch.lerp(photo, view, sharp)
        photo = gaussian_mean(photo, rng.uniform(0.3, 0.7)) if rng.chance(0.45) else photo
    elif rng.chance(0.15):
        moving = random_object(rng, library, shape)._replace(kernel=_motion(rng))
        photo, _, coverage = compose(photo, [moving])
        defocus = defocus * (1 - 2 * coverage).relu()
    elif rng.chance(0.25):
        kind = rng.choice(["stamp", "caption", "watermark", "watermark"])
        photo, _ = overlaid(photo, lettering(rng, shape, kind, rng.log_uniform(12, 50)))
    return _captured(rng, photo).contiguous(), torch.cat([sharp, defocus], 1)
