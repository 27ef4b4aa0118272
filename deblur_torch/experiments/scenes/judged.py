"""Scenes of every kind that the default pipeline meets, for its judge to learn from."""

import math
from collections.abc import Mapping

import torch
from torch import Tensor

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.compositor import Layer, compose
from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, motion_kernel, shake_kernel
from deblur_torch.degradation.random.camera import random_sharpening, random_tone_curve
from deblur_torch.degradation.random.kernels import random_defocus, random_streak
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.lamps import lit_by_lamps
from deblur_torch.experiments.scenes.library import place
from deblur_torch.experiments.scenes.moving import Material, moving_scene
from deblur_torch.experiments.scenes.pages import random_page
from deblur_torch.experiments.scenes.shaken import rotating_shake
from deblur_torch.experiments.scenes.single_object import object_scene
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.experiments.scenes.varied import random_backdrop, recolour
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve

KINDS = {
    "footage": 11,
    "filmed": 12,
    "objects": 8,
    "camera": 7,
    "defocus": 6,
    "portrait": 5,
    "sharp": 3,
    "rigid": 5,
    "curved": 4,
    "shake": 10,
    "rotation": 5,
    "page": 6,
    "night": 8,
    "still_night": 2,
    "out_of_focus": 8,
}
"""How often each kind of scene comes, in percent."""
FIELD_KINDS = {
    "footage": 12,
    "filmed": 18,
    "objects": 16,
    "camera": 8,
    "pan": 4,
    "defocus": 20,
    "sharp": 16,
    "shake": 6,
}
"""The same for scenes in which the field gives the only candidate."""
ONE_BLUR = ("shake", "rotation", "page", "night", "still_night", "out_of_focus")
MEANT_DEFOCUS = ("defocus", "portrait")
"""The kinds whose truth keeps its defocus."""

_TILED = 1.4
"""Scenes of this many times the size are large enough to be restored tile by tile."""


def _scene(rng: RandomSource, material: Material, kind: str, side: int) -> Tensor:
    if kind == "page" or (kind == "out_of_focus" and rng.chance(0.4)):
        return random_page(rng, (side, side))
    if rng.chance(0.15):
        photo = random_backdrop(rng, material.library, (side, side), may_be_blank=False)
    else:
        photo = material.library.backdrop(rng, (side, side), enlarge=rng.chance(0.2))
    return recolour(rng, photo) if rng.chance(0.4) else photo


def _kernel(rng: RandomSource, kind: str, length: int) -> Tensor:
    if kind == "out_of_focus":
        radius = rng.log_uniform(2.2, 9)
        return disk_kernel(radius) if rng.chance(0.7) else gaussian_kernel(radius / 2)
    if rng.chance(0.78):
        return shake_kernel(length, 1, rng.generator)
    return random_streak(0.7 * length, 0.5, generator=rng).kernel


def _by_night(rng: RandomSource, light: Tensor, is_still: bool) -> Tensor:
    if not is_still:
        return lit_by_lamps(rng, light) if rng.chance(0.7) else random_night_scene(light, generator=rng)
    # Tubes and windows look like the streaks of a shake.
    lights = random_night_scene(torch.zeros_like(light), generator=rng)
    tube = motion_kernel(rng.uniform(8, 30), rng.choice([0, 90, rng.uniform(-90, 90)]))
    scene = lit_by_lamps(rng, light) if rng.chance(0.5) else light**1.4 * rng.log_uniform(0.08, 0.5)
    return scene + convolve(lights, tube).clamp_min(0)


def _developed(rng: RandomSource, pair: Tensor, is_night: bool) -> tuple[Tensor, Tensor]:
    """The encoded photo and its truth through a camera, which works harder on a night scene."""
    pair = random_tone_curve(rng, pair) if rng.chance(0.65 if is_night else 0.2) else pair
    blurred, sharp = pair.split(1)
    noise = rng.normal(*blurred.shape)
    noise = 3 * binomial_blur(noise) if rng.chance(0.5 if is_night else 0.1) else noise
    blurred = blurred + rng.log_uniform(0.002, 0.015) * noise
    blurred = random_sharpening(rng, blurred) if rng.chance(0.3 if is_night else 0.12) else blurred
    return quantise(blurred, round(rng.uniform(70, 98)) if rng.chance(0.3) else None), sharp.clamp(0, 1)


def _one_blur(rng: RandomSource, material: Material, size: int, kind: str) -> tuple[Tensor, Tensor]:
    """One blur over the frame, which grows to hold a long one. The truth keeps any softness of the lens."""
    length = round(rng.log_uniform(*{"shake": (6, 77), "rotation": (5, 45)}.get(kind, (9, 35)))) | 1
    is_turned = kind == "rotation" or (kind == "night" and rng.chance(0.45))
    is_tiled = is_turned or (kind == "shake" and rng.chance(0.5))
    side = max(round(_TILED * size) if is_tiled else size, 6 * length)
    gamma = 2.2 if "night" in kind or rng.chance(0.5) else 1
    light = to_linear(_scene(rng, material, kind, side), gamma)
    light = _by_night(rng, light, kind == "still_night") if "night" in kind else light
    if kind != "out_of_focus" and rng.chance(0.7 if is_turned else 0.3):
        light = convolve(light, gaussian_kernel(rng.uniform(0.45, 0.9))).clamp_min(0)
    if is_turned:
        blurred = rotating_shake(rng, light, length, length * rng.log_uniform(0.08, 0.6))
    elif kind == "out_of_focus" and rng.chance(0.5):
        blurred = tilted_defocus(light, rng.log_uniform(3, 9), rng.uniform(0.05, 0.4), rng.uniform(0, 360))
        blurred = gaussian_mean(blurred, rng.uniform(0.3, 1))
    else:
        blurred = light if kind == "still_night" else convolve(light, _kernel(rng, kind, length)).clamp_min(0)
    blurred, sharp = _developed(rng, to_encoded(torch.cat([blurred, light]), gamma), "night" in kind)
    return blurred, blurred if kind == "still_night" else sharp


def _curved(rng: RandomSource, material: Material, size: int) -> tuple[Tensor, Tensor]:
    """A rigid piece of a photo on a curved path, large enough to give a free-form kernel."""
    shape, library = (size, size), material.library
    cutout = library.cutout(rng)
    scale = size * math.sqrt(rng.uniform(0.3, 0.5) / float(cutout.outline.sum()))
    alpha = place(cutout, shape, (size / 2, size / 2), scale).alpha
    kernel = _kernel(rng, "curved", round(rng.uniform(11, 25)) | 1)
    layer = Layer(library.backdrop(rng, shape, enlarge=False), alpha, kernel)
    blurred, sharp, _ = compose(library.backdrop(rng, shape, enlarge=False), [layer])
    return quantise(blurred + rng.log_uniform(0.002, 0.008) * rng.normal(*blurred.shape)), sharp


def _portrait(rng: RandomSource, material: Material, size: int) -> Tensor:
    """A sharp subject before a scene out of focus. With as little detail as skin, it may pass for a shake."""
    shape, library = (size, size), material.library
    cutout = library.cutout(rng)
    scale = size * math.sqrt(rng.log_uniform(0.06, 0.4) / float(cutout.outline.sum()))
    centre = (size * rng.uniform(0.3, 0.7), size * rng.uniform(0.3, 0.7))
    alpha = place(cutout, shape, centre, scale).alpha
    scene, subject = (library.backdrop(rng, shape, enlarge=False) for _ in range(2))
    subject = scene.flip(3) if rng.chance(0.4) else subject
    subject = torch.lerp(gaussian_mean(subject, 8.0), subject, rng.log_uniform(0.15, 1))
    kernel = disk_kernel(rng.uniform(3, 9)) if rng.chance(0.6) else random_defocus(generator=rng)
    photo = torch.lerp(to_encoded(convolve(to_linear(scene), kernel).clamp_min(0)), subject, alpha)
    return _developed(rng, photo.expand(2, -1, -1, -1), is_night=False)[0]


def judged_scene(
    rng: RandomSource, material: Material, size: int, kinds: Mapping[str, int] = KINDS
) -> tuple[str, Tensor, Tensor]:
    """One of ``kinds``, a photo of about ``size`` pixels a side, and what it should be restored to."""
    kind = rng.choices(list(kinds), list(kinds.values()))[0]
    if kind in ONE_BLUR:
        return kind, *_one_blur(rng, material, size, kind)
    if kind == "portrait":
        photo = _portrait(rng, material, size)
        return kind, photo, photo
    if kind == "curved":
        return kind, *_curved(rng, material, size)
    if kind != "rigid":
        side = round(_TILED * size) if kind == "camera" and rng.chance(0.6) else size
        return kind, *moving_scene(rng, material, (side, side), kind)[:2]
    motion = rng.uniform(6, 30), rng.uniform(-90, 90)
    scene = object_scene(
        material.library, (size, size), *motion, rng.log_uniform(0.002, 0.008), rng.getrandbits(63)
    )
    blurred = quantise(scene["blurred"], round(rng.uniform(80, 97))) if rng.chance(0.35) else scene["blurred"]
    return kind, blurred, torch.lerp(blurred, scene["sharp"], scene["mask"])
