"""Scenes for the overlay network: lettering and graphics over a blurred picture."""

import torch
from torch import Tensor

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.kernels import shake_kernel
from deblur_torch.degradation.random.kernels import random_defocus, random_streak
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.overlaid import lettering, overlaid
from deblur_torch.experiments.scenes.pages import random_page
from deblur_torch.experiments.scenes.varied import random_object, recolour
from deblur_torch.ops import convolve, to_encoded, to_linear

_KINDS = {"stamp": 2, "caption": 2, "watermark": 7, "graphic": 1}


def _kernel(rng: RandomSource) -> Tensor:
    if rng.chance(0.5):
        return shake_kernel(round(rng.log_uniform(7, 41)) | 1, 1, rng.generator)
    return (
        random_streak(rng.log_uniform(5, 40), 0.3, generator=rng).kernel
        if rng.chance(0.6)
        else random_defocus(generator=rng)
    )


def _lettering(rng: RandomSource, shape: tuple[int, int], kind: str) -> Tensor:
    """Large letters are sometimes thinned in one direction, like those of a typeface with serifs."""
    size = rng.log_uniform(18 if kind == "watermark" else 9, 60)
    layer = lettering(rng, shape, kind, size)
    if size > 24 and rng.chance(0.35):
        layer[:, 3] = torch.minimum(layer[:, 3], layer[:, 3].roll(round(size / 22), rng.choice([1, 1, 2])))
    return layer


def captioned_scene(rng: RandomSource, library: Library, size: int) -> tuple[Tensor, Tensor]:
    """A photo and the mask of its overlays. Sharp subjects, blurred pages and light streaks are unmarked."""
    shape, is_page, is_blurred = (size, size), rng.chance(0.06), rng.chance(0.88)
    photo = random_page(rng, shape) if is_page else recolour(rng, library.backdrop(rng, shape))
    if is_blurred or is_page:
        light = random_night_scene(to_linear(photo), generator=rng) if rng.chance(0.1) else to_linear(photo)
        photo = to_encoded(convolve(light, _kernel(rng)).clamp(0, 1))
    if rng.chance(0.5):
        subject = random_object(rng, library, shape)
        alpha = subject.alpha if rng.chance(0.5) else (32 * rng.smooth_field(shape, 2)).clamp(0, 1)
        photo = torch.lerp(
            photo, library.backdrop(rng, shape, enlarge=False) if rng.chance(0.7) else subject.colour, alpha
        )
    photo = photo + rng.log_uniform(0.001, 0.015) * rng.normal(*photo.shape)
    covered = torch.zeros(1, 1, *shape, dtype=torch.bool)
    for _ in range(rng.choice([0, 1, 2, 2, 3]) if is_blurred and not is_page else 0):
        kind = rng.choices(list(_KINDS), list(_KINDS.values()))[0]
        photo, more = overlaid(photo, _lettering(rng, shape, kind))
        covered |= more
    photo = torch.lerp(photo, binomial_blur(photo), rng.uniform(0, 0.7)) if rng.chance(0.2) else photo
    return quantise(photo, rng.randint(65, 98) if rng.chance(0.4) else None).contiguous(), covered.float()
