"""Scenes of every kind that the default pipeline meets, for its judge to learn from."""

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import shake_kernel
from deblur_torch.experiments.scenes.camera import quantise, random_streak
from deblur_torch.experiments.scenes.dice import Dice
from deblur_torch.experiments.scenes.moving import Material, moving_scene
from deblur_torch.experiments.scenes.night import at_night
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


def _shaken(dice: Dice, material: Material, size: int, is_night: bool) -> tuple[Tensor, Tensor]:
    """One kernel over the frame, which grows to hold a long one."""
    length = round(dice.log_uniform(9, 45 if is_night else 77)) | 1
    shape = (max(size, 6 * length),) * 2
    if not is_night and dice.chance(0.15):
        photo = random_page(dice, shape)
    elif dice.chance(0.15):
        photo = random_backdrop(dice, material.library, shape, may_be_blank=False)
    else:
        photo = material.library.backdrop(dice, shape, enlarge=dice.chance(0.3))
    gamma = 2.2 if is_night or dice.chance(0.5) else 1
    light = to_linear(recolour(dice, photo) if dice.chance(0.4) else photo, gamma)
    light = at_night(dice, light) if is_night else light
    kernel = (
        shake_kernel(length, 1, dice.generator)
        if dice.chance(0.8)
        else random_streak(dice, 0.7 * length, 0.5).kernel
    )
    blurred = to_encoded(convolve(light, kernel), gamma) + dice.log_uniform(0.002, 0.015) * dice.normal(
        *light.shape
    )
    quality = round(dice.uniform(70, 98)) if dice.chance(0.3) else None
    return quantise(blurred, quality), to_encoded(light, gamma).clamp(0, 1)


def judged_scene(dice: Dice, material: Material, size: int) -> tuple[str, Tensor, Tensor]:
    """A kind from ``KINDS``, a photo of about ``size`` pixels a side, and what it should be restored to."""
    kind = dice.choices(list(KINDS), list(KINDS.values()))[0]
    if kind in ("shake", "night"):
        return kind, *_shaken(dice, material, size, kind == "night")
    if kind != "rigid":
        return kind, *moving_scene(dice, material, (size, size), kind)[:2]
    motion = dice.uniform(6, 30), dice.uniform(-90, 90)
    scene = object_scene(
        material.library, (size, size), *motion, dice.log_uniform(0.002, 0.008), dice.getrandbits(63)
    )
    blurred = (
        quantise(scene["blurred"], round(dice.uniform(80, 97))) if dice.chance(0.35) else scene["blurred"]
    )
    return kind, blurred, torch.lerp(blurred, scene["sharp"], scene["mask"])
