"""Scenes of every kind that the default pipeline meets, for its judge to learn from."""

import torch
from torch import Tensor

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import shake_kernel
from deblur_torch.degradation.random.kernels import random_streak
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.moving import Material, moving_scene
from deblur_torch.experiments.scenes.pages import random_page
from deblur_torch.experiments.scenes.single_object import object_scene
from deblur_torch.experiments.scenes.varied import random_backdrop, recolour
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve

KINDS = {
    "footage": 17,
    "objects": 17,
    "camera": 17,
    "defocus": 6,
    "sharp": 7,
    "rigid": 14,
    "shake": 17,
    "night": 5,
}
"""How often each kind of scene comes, in percent."""


def _shaken(rng: RandomSource, material: Material, size: int, is_night: bool) -> tuple[Tensor, Tensor]:
    """One kernel over the frame, which grows to hold a long one."""
    length = round(rng.log_uniform(9, 45 if is_night else 77)) | 1
    shape = (max(size, 6 * length),) * 2
    if not is_night and rng.chance(0.15):
        photo = random_page(rng, shape)
    elif rng.chance(0.15):
        photo = random_backdrop(rng, material.library, shape, may_be_blank=False)
    else:
        photo = material.library.backdrop(rng, shape, enlarge=rng.chance(0.3))
    gamma = 2.2 if is_night or rng.chance(0.5) else 1
    light = to_linear(recolour(rng, photo) if rng.chance(0.4) else photo, gamma)
    light = random_night_scene(light, generator=rng) if is_night else light
    kernel = (
        shake_kernel(length, 1, rng.generator)
        if rng.chance(0.8)
        else random_streak(0.7 * length, 0.5, generator=rng).kernel
    )
    blurred = to_encoded(convolve(light, kernel), gamma) + rng.log_uniform(0.002, 0.015) * rng.normal(
        *light.shape
    )
    quality = round(rng.uniform(70, 98)) if rng.chance(0.3) else None
    return quantise(blurred, quality), to_encoded(light, gamma).clamp(0, 1)


def judged_scene(rng: RandomSource, material: Material, size: int) -> tuple[str, Tensor, Tensor]:
    """A kind from ``KINDS``, a photo of about ``size`` pixels a side, and what it should be restored to."""
    kind = rng.choices(list(KINDS), list(KINDS.values()))[0]
    if kind in ("shake", "night"):
        return kind, *_shaken(rng, material, size, kind == "night")
    if kind != "rigid":
        return kind, *moving_scene(rng, material, (size, size), kind)[:2]
    motion = rng.uniform(6, 30), rng.uniform(-90, 90)
    scene = object_scene(
        material.library, (size, size), *motion, rng.log_uniform(0.002, 0.008), rng.getrandbits(63)
    )
    blurred = quantise(scene["blurred"], round(rng.uniform(80, 97))) if rng.chance(0.35) else scene["blurred"]
    return kind, blurred, torch.lerp(blurred, scene["sharp"], scene["mask"])
