"""Scenes whose defocus varies with depth, through real lenses."""

import math
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur
from deblur_torch.degradation.depth import add_depth_of_field, aperture_kernel
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.cameras import develop
from deblur_torch.experiments.scenes.drawings import street
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.pages import random_bars, random_page
from deblur_torch.experiments.scenes.parts import (
    random_object,
)
from deblur_torch.experiments.scenes.scene import (
    SPAN_OF_DISK,
    Canvas,
    Material,
    Scene,
    label,
    still,
)
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops.colour import to_encoded, to_grey, to_linear
from deblur_torch.ops.convolution import convolve

KINDS = ("missed_focus", "depth_of_field")
"""The first is out of focus all over. Most of the second have something in focus."""

_IN_FOCUS, _SOME_IN_FOCUS = 1.8, (0.002, 0.03)
"""A radius in pixels, and the shares of the frame within it between which it is unclear what was meant."""


def _crispness(photo: Tensor) -> float:
    """The finest detail over the next, in the softer parts."""
    once = binomial_blur(grey := to_grey(photo))
    fine, coarse = (
        F.adaptive_avg_pool2d(band.square(), 4) for band in (grey - once, once - binomial_blur(once))
    )
    return float((fine / (coarse + 1e-5)).quantile(0.25).clamp(max=12))


def _surface(rng: RandomSource, library: Library, shape: tuple[int, int]) -> Tensor:
    """A picture that is sharp all over. Many photos have a soft background of their own."""
    if rng.chance(0.15):
        return random_bars(rng, shape) if rng.chance(0.25) else random_page(rng, shape)
    photo = max((library.backdrop(rng, shape, enlarge=False) for _ in range(2)), key=_crispness)
    return street(rng, photo) if rng.chance(0.15) else photo


def _slope(rng: RandomSource, shape: tuple[int, int], amount: float) -> Tensor:
    return amount * rng.smooth_field(shape, rng.choice([2, 2, 3]))


def _layout(
    rng: RandomSource, library: Library, shape: tuple[int, int], radius: float, is_flat: bool
) -> tuple[Tensor, Tensor]:
    """The picture in focus, and its signed defocus: a surface, and things before it."""
    picture = _surface(rng, library, shape)
    if is_flat:
        return picture, radius * (1 + _slope(rng, shape, rng.uniform(0, 0.2)))
    count = rng.randint(0, 3)
    defocus = radius * (rng.uniform(0.5, 1) + _slope(rng, shape, rng.uniform(0, 0.25)))
    if count == 0 or rng.chance(0.2):  # the plane of focus cuts the surface, or lies in it
        defocus = 0 * defocus if rng.chance(0.2) else radius * _slope(rng, shape, rng.uniform(0.3, 0.8))
    depths = [0 if rng.chance(0.45) else rng.uniform(-1, 0.7) for _ in range(count)]
    for depth in sorted(depths, reverse=True):
        thing = random_object(rng, library, shape)
        picture = torch.lerp(picture, thing.colour, thing.alpha)
        own = radius * (depth + _slope(rng, shape, rng.uniform(0, 0.15)))
        defocus = torch.where(thing.alpha > 0.5, own, defocus)
    return picture, defocus.clamp(-1.2 * radius, 1.2 * radius)


def _through_lens(rng: RandomSource, light: Tensor, defocus: Tensor) -> Tensor:
    aperture = partial(
        aperture_kernel,
        blades=rng.choice([0, 0, 0, 0, 6, 7, 9]),
        angle=rng.uniform(0, 360),
        squeeze=rng.uniform(0.75, 1) if rng.chance(0.4) else 1,
        rim=rng.uniform(-0.8, 1) if rng.chance(0.6) else 0,
        softness=rng.log_uniform(0.05, 0.9) if rng.chance(0.7) else 0,
    )
    widest, spread = float(defocus.abs().max()), float(defocus.max() - defocus.min())
    layers = min(2 + int(spread / (0.8 + widest / 8)), 9)
    blurred = add_depth_of_field(
        light, defocus, layers=layers, size=2 * math.ceil(1.5 * widest) + 3, aperture=aperture
    )
    if rng.chance(0.08):
        blurred = convolve(blurred, motion_kernel(rng.uniform(2, 2 * widest + 2), rng.uniform(-90, 90)))
    return blurred.clamp_min(0)


def _labels(radius: Tensor, is_flat: bool) -> dict[str, float]:
    defocus = 1 - label(float((radius < _IN_FOCUS).float().mean()), _SOME_IN_FOCUS)
    defocus = math.nan if defocus == 1 and not is_flat and radius.max() > 2 * radius.min() else defocus
    soft = 0 if defocus == 0 else math.nan
    labels = {"frame": defocus, "defocus": defocus, "print": math.nan, "soft": soft, "focus": 1}
    return labels | ({"span": SPAN_OF_DISK * float(radius.median())} if defocus == 1 else {})


def scene(rng: RandomSource, material: Material, canvas: Canvas, kind: str) -> Scene:
    widest = rng.log_uniform(2, min(canvas.widest_disk, canvas.size / 11))
    is_flat = kind == "missed_focus" and rng.chance(0.7)
    picture, defocus = _layout(rng, material.library, canvas.shape, widest, is_flat)
    light = to_linear(picture, gamma := 2.2 if rng.chance(0.65) else 1)
    if gamma > 1 and rng.chance(0.3):
        light = light + rng.uniform(3, 25) * (light.amin(1, keepdim=True) - 0.8).relu()
    light = gaussian_mean(light, rng.uniform(0.4, 0.8)) if rng.chance(0.3) else light
    blurred, light = (to_encoded(each, gamma) for each in (_through_lens(rng, light, defocus), light))
    pair = develop(rng, blurred, light, 1 - (-defocus.square()).exp(), phone=0.35)
    return Scene(*pair, still(light), defocus.abs(), _labels(defocus.abs(), is_flat))
