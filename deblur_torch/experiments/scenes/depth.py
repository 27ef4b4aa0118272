"""Scenes whose defocus varies with depth, through real lenses and cameras."""

import math
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.depth import add_depth_of_field, aperture_kernel
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.degradation.phone import Phone, simulate_phone
from deblur_torch.degradation.random.camera import random_phone, random_tone_curve
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.drawings import street
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.pages import random_bars, random_page
from deblur_torch.experiments.scenes.varied import random_object, recolour
from deblur_torch.ops.colour import to_encoded, to_grey, to_linear
from deblur_torch.ops.convolution import convolve

_ENLARGED_RADIUS = 0.8
"""Enlarging by a factor is about as soft as a disk of this radius times the factor."""


class DepthScene(NamedTuple):
    blurred: Tensor
    """(1, 3, H, W), as an 8-bit file gives it."""
    sharp: Tensor
    """All in focus. Where ``blurred`` is in focus it is that, with its noise."""
    radius: Tensor
    """(1, 1, H, W): of each pixel's disk, in pixels."""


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
    photo = street(rng, photo) if rng.chance(0.15) else photo
    return recolour(rng, photo) if rng.chance(0.4) else photo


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


def _developed(rng: RandomSource, pair: Tensor, gamma: float) -> tuple[Tensor, Tensor, Tensor]:
    """From blurred and sharp light to the photo, the same without noise, and the truth."""
    pair = to_encoded(pair.clamp(0, 1), gamma)
    pair = random_tone_curve(rng, pair) if rng.chance(0.3) else pair
    if rng.chance(0.35):
        phone = random_phone(rng)
        photo = simulate_phone(to_linear(pair[:1]), phone._replace(jpeg_quality=None), rng.generator)
        clean, sharp = simulate_phone(to_linear(pair), Phone(tone_mapping=phone.tone_mapping)).split(1)
        return quantise(photo, round(phone.jpeg_quality or 100)), clean, sharp
    noise = rng.normal(1, rng.choice([1, 3]), *pair.shape[-2:])
    noise = 2 * binomial_blur(noise) if rng.chance(0.25) else noise
    photo = pair[:1] + rng.log_uniform(0.0007, 0.012) * noise
    return quantise(photo, round(rng.uniform(75, 98)) if rng.chance(0.2) else None), pair[:1], pair[1:]


def _enlarged(rng: RandomSource, library: Library, shape: tuple[int, int]) -> DepthScene:
    sharp, factor = _surface(rng, library, shape), rng.log_uniform(1.4, 3.5)
    modes = ["bicubic", "bicubic", "bilinear"]
    small = F.interpolate(
        sharp, [round(side / factor) for side in shape], mode=rng.choice(modes), antialias=True
    )
    small = quantise(small.clamp(0, 1), round(rng.uniform(80, 98)) if rng.chance(0.25) else None)
    soft = quantise(F.interpolate(small, shape, mode=rng.choice(modes), antialias=True).clamp(0, 1))
    return DepthScene(soft, sharp, torch.full_like(sharp[:, :1], _ENLARGED_RADIUS * factor))


def depth_scene(
    rng: RandomSource,
    library: Library,
    size: int,
    radii: tuple[float, float],
    flat: float = 0.35,
    enlarged: float = 0.15,
) -> DepthScene:
    """A square scene whose widest disks lie within ``radii``.

    With the chance ``flat`` it is one surface, all out of focus, or with the chance ``enlarged`` reduced
    and enlarged again.
    """
    shape, radius, is_flat = (size, size), rng.log_uniform(*radii), rng.chance(flat)
    if is_flat and rng.chance(enlarged):
        return _enlarged(rng, library, shape)
    picture, defocus = _layout(rng, library, shape, radius, is_flat)
    picture = to_grey(picture).expand_as(picture) if (is_grey := rng.chance(0.12)) else picture
    light = to_linear(picture, gamma := 2.2 if rng.chance(0.65) else 1)
    if gamma > 1 and rng.chance(0.3):
        light = light + rng.uniform(3, 25) * (light.amin(1, keepdim=True) - 0.8).relu()
    if rng.chance(0.3):
        light = convolve(light, gaussian_kernel(rng.uniform(0.4, 0.8))).clamp_min(0)
    photo, clean, sharp = _developed(rng, torch.cat([_through_lens(rng, light, defocus), light]), gamma)
    sharp = (sharp + (photo - clean) * (-defocus.square()).exp()).clamp(0, 1)
    if is_grey:
        photo, sharp = (to_grey(each).expand_as(each) for each in (photo, sharp))
    return DepthScene(photo, sharp, defocus.abs())
