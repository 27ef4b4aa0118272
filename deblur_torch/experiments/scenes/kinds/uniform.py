"""Scenes under one blur: shakes, streaks and disks, on photos, walls, pages and streets at night."""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, motion_kernel, shake_kernel
from deblur_torch.degradation.random.kernels import random_streak
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import centroid, frame, normalise, shifted
from deblur_torch.experiments.scenes.cameras import develop
from deblur_torch.experiments.scenes.facades import random_facade
from deblur_torch.experiments.scenes.lamps import lit_by_lamps
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.pages import random_bars, random_page
from deblur_torch.experiments.scenes.parts import (
    random_view,
)
from deblur_torch.experiments.scenes.scene import (
    SPAN_OF_DISK,
    Canvas,
    Material,
    Scene,
    field_of,
    label,
    radius_of,
    still,
)
from deblur_torch.experiments.scenes.shaken import rotating_shake
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve

KINDS = (
    "shake",
    "long_shake",
    "rotation",
    "phone",
    "page",
    "bars",
    "night",
    "still_night",
    "out_of_focus",
    "facade",
)

_TILED = 1.4
"""Scenes of this many times the size are large enough to be restored tile by tile."""
_LONGEST = {
    "shake": (5, 91),
    "long_shake": (55, 151),
    "rotation": (5, 45),
    "phone": (9, 101),
    "page": (9, 79),
    "night": (9, 101),
    "facade": (7, 61),
}
_BY_PHONE = {"phone": 1.0, "facade": 0.3}
"""The chance of a phone's processing, where it is not the usual one."""
_TANGLED = (0.25, 0.4)
"""The ratios of a kernel's axes between which it is unclear whether the blur field can describe it."""


def _defocus(rng: RandomSource) -> Tensor:
    radius = rng.log_uniform(2.2, 11)
    return disk_kernel(radius) if radius < 4 or rng.chance(0.8) else gaussian_kernel(radius / 2)


def random_shake(rng: RandomSource, length: int, curved: float = 0.78) -> Tensor:
    """A hand's kernel of about ``length`` pixels (odd). With the chance ``1 - curved`` it is a streak."""
    if not rng.chance(curved):
        return random_streak(0.7 * length, 0.5, generator=rng).kernel
    kernel = shake_kernel(length, 1, rng.generator)
    if rng.chance(0.7):
        return kernel
    # A hand also rests and jerks, which leaves bright spots and faint trails.
    kernel = frame(
        normalise(kernel * (1.2 * rng.smooth_field(kernel.shape[-2:], 4)).exp()), length * 3 // 2 | 1
    )
    return shifted(kernel, centroid(kernel))


def _tubes(rng: RandomSource, light: Tensor) -> Tensor:
    """Rows of tubes or windows, which look like the streaks of a shake."""
    lights = random_night_scene(torch.zeros_like(light), generator=rng)
    tube = motion_kernel(rng.uniform(8, 30), rng.choice([0, 90, rng.uniform(-90, 90)]))
    return convolve(lights, tube).clamp_min(0)


def _by_night(rng: RandomSource, light: Tensor, is_still: bool) -> Tensor:
    if not is_still and rng.chance(0.8):
        return lit_by_lamps(rng, light) if rng.chance(0.7) else random_night_scene(light, generator=rng)
    scene = lit_by_lamps(rng, light) if rng.chance(0.5) else light**1.4 * rng.log_uniform(0.08, 0.5)
    return scene + _tubes(rng, light)


def _light(rng: RandomSource, library: Library, side: int, kind: str) -> tuple[Tensor, dict[str, float]]:
    """The scene before the blur, with any softness of the lens, and its labels."""
    is_night = "night" in kind
    is_page = kind in ("page", "bars") or (kind == "out_of_focus" and rng.chance(0.35))
    gamma = 2.2 if is_night or kind == "phone" or rng.chance(0.5) else 1
    printed = random_bars if kind == "bars" or (kind != "page" and rng.chance(0.3)) else random_page
    view = printed(rng, (side, side)) if is_page else random_view(rng, library, (side, side))
    light = to_linear(random_facade(rng, view) if kind == "facade" else view, gamma)
    light = _by_night(rng, light, kind == "still_night") if is_night else light
    if kind != "out_of_focus" and rng.chance(0.7 if kind == "rotation" else 0.3):
        light = gaussian_mean(light, rng.uniform(0.45, 0.9))
    return light, {"frame": 1.0, "gamma": gamma, "print": is_page, "night": is_night}


def scene(rng: RandomSource, material: Material, canvas: Canvas, kind: str) -> Scene:
    length = (
        round(rng.log_uniform(*(min(end, canvas.largest / 3) for end in _LONGEST.get(kind, (9, 35))))) | 1
    )
    is_turned = kind == "rotation" or (kind == "night" and rng.chance(0.35))
    size = round(_TILED * canvas.size) if is_turned or (kind == "shake" and rng.chance(0.3)) else canvas.size
    side = min(max(size, min(6 * length, 3 * length + 240)), canvas.largest)
    light, labels = _light(rng, material.library, side, kind)
    field, radius, gamma, kernel = still(light), 0.0, labels["gamma"], None
    if kind == "still_night":
        photo = develop(rng, *[to_encoded(light)] * 2, is_night=True)[0]
        return Scene(photo, photo, field, torch.zeros_like(photo[:, :1]), {"night": 1})
    if is_turned:
        blurred = rotating_shake(rng, light, length, length * rng.log_uniform(0.08, 0.6))
        field = field_of(disk_kernel(length / 2), light.shape)
        labels |= {"span": length, "field": math.nan if kind == "night" else 1}
    elif kind == "out_of_focus":
        if rng.chance(0.5):
            radius = rng.log_uniform(3, 9)
            blurred = tilted_defocus(light, radius, rng.uniform(0.05, 0.4), rng.uniform(0, 360))
            blurred = gaussian_mean(blurred, rng.uniform(0.3, 1))
        else:
            blurred, radius = convolve(light, disk := _defocus(rng)), radius_of(disk)
        labels |= {"span": SPAN_OF_DISK * radius, "defocus": 1}
    else:
        kernel = random_shake(rng, length, 0.4 if kind == "bars" else 0.78)
        blurred, field = convolve(light, kernel), field_of(kernel, light.shape)
        long, short = float(field.length.max()), float(field.uncertainty.max())
        labels |= {"span": long, "field": 1 - label(short / long, _TANGLED)}
    blurred, light = (to_encoded(each.clamp_min(0), gamma) for each in (blurred, light))
    pair = develop(rng, blurred, light, phone=_BY_PHONE.get(kind, 0.1), is_night=kind == "night")
    return Scene(*pair, field, torch.full_like(light[:, :1], radius), labels, kernel=kernel)
