"""Scenes of every kind that ``Deblurrer`` meets, with their truth and their labels."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.compositor import Layer, compose
from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, motion_kernel, shake_kernel
from deblur_torch.degradation.phone import Phone, simulate_phone
from deblur_torch.degradation.random.camera import (
    random_phone,
    random_sharpening,
    random_smoothing,
    random_tone_curve,
)
from deblur_torch.degradation.random.kernels import random_defocus, random_streak
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import centroid, frame, normalise, shifted
from deblur_torch.experiments.scenes.depth import depth_scene
from deblur_torch.experiments.scenes.lamps import lit_by_lamps
from deblur_torch.experiments.scenes.library import place
from deblur_torch.experiments.scenes.moving import Material, moving_scene
from deblur_torch.experiments.scenes.pages import random_bars, random_page
from deblur_torch.experiments.scenes.shaken import rotating_shake
from deblur_torch.experiments.scenes.single_object import object_scene
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.experiments.scenes.varied import random_backdrop, recolour
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops.colour import to_encoded, to_grey, to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.moments import streak_axes
from deblur_torch.ops.pyramid import rescale

_ONE_BLUR = (
    "shake",
    "long_shake",
    "rotation",
    "phone",
    "page",
    "bars",
    "night",
    "still_night",
    "out_of_focus",
)
_TILED = 1.4
"""Scenes of this many times the size are large enough to be restored tile by tile."""
_LONGEST = {"shake": (5, 91), "long_shake": (55, 151), "rotation": (5, 45), "phone": (9, 101)}
_CLEAR_STREAK, _PAN_STREAK = 3.5, 8.0
_LEAST_MOVED, _MOSTLY_MOVED = 0.004, (0.55, 0.75)
_IN_FOCUS, _SOME_IN_FOCUS = 1.8, (0.002, 0.03)
"""A radius in pixels, and the shares of the frame within it between which it is unclear what was meant."""
_TANGLED = (0.25, 0.4)
"""The ratios of a kernel's axes between which it is unclear whether the blur field can describe it."""


class Scene(NamedTuple):
    """A generated photo, what it should be restored to, and what is known of it."""

    kind: str
    blurred: Tensor
    sharp: Tensor
    labels: dict[str, float]
    """Fields of ``Priors``, as 0 or 1; NaN where they are unclear. Those left out are 0.

    With a blur over the frame also its ``span`` in pixels, and the ``gamma`` under which it was mixed.
    ``focus`` is 1 where the truth is all in focus, whatever the photographer meant.
    """


def _step(value: float, ends: tuple[float, float]) -> float:
    return 0 if value < ends[0] else 1 if value > ends[1] else math.nan


def _photo(rng: RandomSource, material: Material, side: int) -> Tensor:
    if rng.chance(0.15):
        photo = random_backdrop(rng, material.library, (side, side), may_be_blank=False)
    else:
        photo = material.library.backdrop(rng, (side, side), enlarge=rng.chance(0.2))
    return recolour(rng, photo) if rng.chance(0.4) else photo


def _kernel(rng: RandomSource, kind: str, length: int) -> Tensor:
    if kind == "out_of_focus":
        radius = rng.log_uniform(2.2, 11)
        return disk_kernel(radius) if radius < 4 or rng.chance(0.8) else gaussian_kernel(radius / 2)
    if rng.chance(0.4 if kind == "bars" else 0.78):
        kernel = shake_kernel(length, 1, rng.generator)
        if rng.chance(0.7):
            return kernel
        # A hand also rests and jerks, which leaves bright spots and faint trails.
        kernel = frame(
            normalise(kernel * (1.2 * rng.smooth_field(kernel.shape[-2:], 4)).exp()), length * 3 // 2 | 1
        )
        return shifted(kernel, centroid(kernel))
    return random_streak(0.7 * length, 0.5, generator=rng).kernel


def _by_night(rng: RandomSource, light: Tensor, is_still: bool) -> Tensor:
    if not is_still:
        return lit_by_lamps(rng, light) if rng.chance(0.7) else random_night_scene(light, generator=rng)
    # Tubes and windows look like the streaks of a shake.
    lights = random_night_scene(torch.zeros_like(light), generator=rng)
    tube = motion_kernel(rng.uniform(8, 30), rng.choice([0, 90, rng.uniform(-90, 90)]))
    scene = lit_by_lamps(rng, light) if rng.chance(0.5) else light**1.4 * rng.log_uniform(0.08, 0.5)
    return scene + convolve(lights, tube).clamp_min(0)


def _developed(rng: RandomSource, pair: Tensor, is_night: bool = False) -> tuple[Tensor, Tensor]:
    """The encoded photo and its truth through a camera, which works harder on a night scene."""
    pair = random_tone_curve(rng, pair) if rng.chance(0.65 if is_night else 0.2) else pair
    blurred, sharp = pair.split(1)
    noise = rng.normal(*blurred.shape)
    noise = 3 * binomial_blur(noise) if rng.chance(0.5 if is_night else 0.1) else noise
    blurred = blurred + rng.log_uniform(0.002, 0.035 if rng.chance(0.15) else 0.012) * noise
    blurred = random_smoothing(rng, blurred) if rng.chance(0.2) else blurred
    blurred = random_sharpening(rng, blurred) if rng.chance(0.3 if is_night else 0.15) else blurred
    return quantise(blurred, round(rng.uniform(65, 98)) if rng.chance(0.3) else None), sharp.clamp(0, 1)


def _by_phone(rng: RandomSource, light: Tensor) -> tuple[Tensor, Tensor]:
    """The photo and its truth through a phone. The truth shares only the tones."""
    phone = random_phone(rng)
    photo = simulate_phone(light[:1], phone._replace(jpeg_quality=None), rng.generator)
    sharp = simulate_phone(light[1:], Phone(tone_mapping=phone.tone_mapping))
    return quantise(photo, round(phone.jpeg_quality or 100)), sharp


def _one_blur(rng: RandomSource, material: Material, size: int, kind: str) -> Scene:
    """One blur over the frame, which grows to hold a long one. The truth keeps any softness of the lens."""
    length = round(rng.log_uniform(*_LONGEST.get(kind, (9, 35)))) | 1
    is_night, is_page = (
        "night" in kind,
        kind in ("page", "bars") or (kind == "out_of_focus" and rng.chance(0.35)),
    )
    is_turned = kind == "rotation" or (kind == "night" and rng.chance(0.35))
    is_tiled = is_turned or (kind == "shake" and rng.chance(0.3))
    side = max(round(_TILED * size) if is_tiled else size, min(6 * length, 3 * length + 240))
    gamma = 2.2 if is_night or kind == "phone" or rng.chance(0.5) else 1
    printed = random_bars if kind == "bars" or (kind != "page" and rng.chance(0.3)) else random_page
    light = to_linear(printed(rng, (side, side)) if is_page else _photo(rng, material, side), gamma)
    light = _by_night(rng, light, kind == "still_night") if is_night else light
    if kind != "out_of_focus" and rng.chance(0.7 if is_turned else 0.3):
        light = convolve(light, gaussian_kernel(rng.uniform(0.45, 0.9))).clamp_min(0)
    labels = {"frame": 1.0, "gamma": gamma, "print": is_page, "night": is_night}
    if kind == "still_night":
        photo = _developed(rng, to_encoded(light).expand(2, -1, -1, -1), is_night)[0]
        return Scene(kind, photo, photo, {"night": 1})
    if is_turned:
        blurred = rotating_shake(rng, light, length, length * rng.log_uniform(0.08, 0.6))
        labels |= {"span": length, "field": math.nan if is_night else 1}
    elif kind == "out_of_focus" and rng.chance(0.5):
        radius = rng.log_uniform(3, 9)
        blurred = tilted_defocus(light, radius, rng.uniform(0.05, 0.4), rng.uniform(0, 360))
        blurred = gaussian_mean(blurred, rng.uniform(0.3, 1))
        labels |= {"span": math.sqrt(3) * radius, "defocus": 1}
    else:
        kernel = _kernel(rng, kind, length)
        blurred, (long, short) = convolve(light, kernel).clamp_min(0), map(float, streak_axes(kernel))
        labels |= {"span": long, "defocus": kind == "out_of_focus"}
        labels["field"] = 1 - _step(short / long, _TANGLED)
    pair = torch.cat([blurred, light])
    if kind == "phone":
        return Scene(kind, *_by_phone(rng, pair), labels)
    return Scene(kind, *_developed(rng, to_encoded(pair, gamma), is_night), labels)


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
    return _developed(rng, photo.expand(2, -1, -1, -1))[0]


def _resized(image: Tensor, side: int) -> Tensor:
    return F.interpolate(image, side, mode="bicubic", antialias=True).clamp(0, 1)


def _soft(rng: RandomSource, material: Material, size: int) -> Scene:
    """A photo with no motion that was reduced and enlarged again."""
    sharp = _portrait(rng, material, size) if rng.chance(0.4) else _photo(rng, material, size)
    small = rescale(sharp, 1 / (factor := rng.log_uniform(1.4, 3)))
    small = _resized(sharp, round(size / factor)) if rng.chance(0.5) else small
    soft = _resized(quantise(small, round(rng.uniform(75, 98)) if rng.chance(0.3) else None), size)
    soft = quantise(soft) if rng.chance(0.6) else _developed(rng, soft.expand(2, -1, -1, -1))[0]
    return Scene("soft", soft, sharp, {"soft": 1})


def _by_depth(rng: RandomSource, material: Material, size: int, kind: str) -> Scene:
    """``missed_focus`` is out of focus all over. Most of ``depth_of_field`` has something in focus."""
    is_flat = kind == "missed_focus" and rng.chance(0.7)
    radii = (2.5, min(28, size / 11))
    blurred, sharp, radius = depth_scene(rng, material.library, size, radii, float(is_flat), enlarged=0)
    defocus = 1 - _step(float((radius < _IN_FOCUS).float().mean()), _SOME_IN_FOCUS)
    defocus = math.nan if defocus == 1 and not is_flat and radius.max() > 2 * radius.min() else defocus
    labels = {
        "frame": defocus,
        "defocus": defocus,
        "print": math.nan,
        "soft": 0 if defocus == 0 else math.nan,
        "focus": 1,
    }
    return Scene(
        kind,
        blurred,
        sharp,
        labels | ({"span": math.sqrt(3) * float(radius.median())} if defocus == 1 else {}),
    )


def _moving_out_of_focus(rng: RandomSource, material: Material, size: int) -> Scene:
    scene = object_scene(
        material.library, (size, size), rng.uniform(12, 30), rng.uniform(-90, 90), 0, rng.getrandbits(63)
    )
    light = convolve(to_linear(scene["blurred"]), disk_kernel(radius := rng.log_uniform(2, 5))).clamp_min(0)
    labels = {"field": 1, "frame": 1, "defocus": 1, "objects": math.nan, "span": math.sqrt(3) * radius}
    return Scene(
        "moving_out_of_focus", *_developed(rng, torch.cat([to_encoded(light), scene["sharp"]])), labels
    )


def _moving(rng: RandomSource, material: Material, size: int, kind: str) -> Scene:
    side = round(_TILED * size) if kind == "camera" and rng.chance(0.5) else size
    blurred, sharp, field = moving_scene(rng, material, (side, side), kind)
    lengths = field.length[field.length > _CLEAR_STREAK]
    share = len(lengths) / side**2
    frame, moved = _step(share, _MOSTLY_MOVED), _step(share, (1e-9, _LEAST_MOVED))
    labels = {"field": moved, "frame": frame, "objects": moved * (1 - frame)}
    if frame == 1:
        labels["span"] = float(lengths.median())
    if kind in ("pan", "camera"):
        is_clear = len(lengths) and lengths.median() > _PAN_STREAK and share < 0.93
        labels["panning"] = math.nan if share < 0.98 and (kind == "camera" or not is_clear) else share < 0.98
    return Scene(kind, blurred, sharp, labels)


def _rigid(rng: RandomSource, material: Material, size: int) -> tuple[Tensor, Tensor]:
    motion = rng.uniform(6, 30), rng.uniform(-90, 90)
    scene = object_scene(
        material.library, (size, size), *motion, rng.log_uniform(0.002, 0.008), rng.getrandbits(63)
    )
    blurred = quantise(scene["blurred"], round(rng.uniform(80, 97))) if rng.chance(0.35) else scene["blurred"]
    return blurred, torch.lerp(blurred, scene["sharp"], scene["mask"])


def _of_kind(rng: RandomSource, material: Material, size: int, kind: str) -> Scene:
    if kind in _ONE_BLUR:
        return _one_blur(rng, material, size, kind)
    if kind in ("rigid", "curved"):
        pair = (_rigid if kind == "rigid" else _curved)(rng, material, size)
        return Scene(kind, *pair, {"field": 1, "objects": 1})
    if kind in ("missed_focus", "depth_of_field"):
        return _by_depth(rng, material, size, kind)
    if kind == "moving_out_of_focus":
        return _moving_out_of_focus(rng, material, size)
    if kind == "soft":
        return _soft(rng, material, size)
    if kind in ("portrait", "photo"):
        photo = (
            _portrait(rng, material, size) if kind == "portrait" else quantise(_photo(rng, material, size))
        )
        return Scene(kind, photo, photo, {})
    return _moving(rng, material, size, kind)


KINDS = (
    *_ONE_BLUR,
    *("rigid", "curved", "soft", "portrait", "photo"),
    *("missed_focus", "depth_of_field", "moving_out_of_focus"),
    *("footage", "filmed", "objects", "camera", "pan", "subject", "sharp"),
)


def mixed_scene(rng: RandomSource, material: Material, size: int, kinds: Mapping[str, float]) -> Scene:
    """A square scene of ``size`` pixels a side or more, of a kind in ``KINDS`` that is drawn by its weight.

    Some are enlarged after the blur, as a photo with more pixels than detail is, and some are grey.
    """
    kind = rng.choices(list(kinds), list(kinds.values()))[0]
    factor = rng.log_uniform(1.3, 2.2) if kind not in ("soft", "photo") and rng.chance(0.1) else 1
    scene = _of_kind(rng, material, max(round(size / math.sqrt(factor)), 32), kind)
    pair, labels = torch.cat([scene.blurred, scene.sharp]), dict(scene.labels)
    if factor > 1 and pair.shape[-1] <= _TILED * size:
        pair = quantise(_resized(pair, round(pair.shape[-1] * factor)))
        labels |= {"soft": math.nan} | ({"span": labels["span"] * factor} if "span" in labels else {})
    pair = quantise(to_grey(pair)).expand(-1, 3, -1, -1) if rng.chance(0.06) else pair
    return Scene(kind, pair[:1].contiguous(), pair[1:].contiguous(), labels)
