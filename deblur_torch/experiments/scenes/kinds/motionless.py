"""Scenes without motion or missed focus, which are easily taken for either."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.degradation.random.kernels import random_defocus
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.cameras import develop
from deblur_torch.experiments.scenes.library import Library, place
from deblur_torch.experiments.scenes.parts import (
    random_view,
)
from deblur_torch.experiments.scenes.scene import (
    Canvas,
    Material,
    Scene,
    radius_of,
    still,
)
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve

KINDS = ("photo", "portrait", "soft")

_ENLARGED_RADIUS = 0.8
"""Enlarging by a factor is about as soft as a disk of this radius times the factor."""


def _portrait(rng: RandomSource, library: Library, size: int) -> tuple[Tensor, Tensor]:
    """A sharp subject before a scene out of focus. With as little detail as skin, it may pass for a shake."""
    shape, cutout = (size, size), library.cutout(rng)
    scale = size * math.sqrt(rng.log_uniform(0.06, 0.4) / float(cutout.outline.sum()))
    centre = (size * rng.uniform(0.3, 0.7), size * rng.uniform(0.3, 0.7))
    alpha = place(cutout, shape, centre, scale).alpha
    scene, subject = (library.backdrop(rng, shape, enlarge=False) for _ in range(2))
    subject = scene.flip(3) if rng.chance(0.4) else subject
    subject = torch.lerp(gaussian_mean(subject, 8.0), subject, rng.log_uniform(0.15, 1))
    kernel = disk_kernel(rng.uniform(3, 9)) if rng.chance(0.6) else random_defocus(generator=rng)
    photo = torch.lerp(to_encoded(convolve(to_linear(scene), kernel).clamp_min(0)), subject, alpha)
    return develop(rng, photo, photo)[0], radius_of(kernel) * (1 - alpha)


def _softened(rng: RandomSource, sharp: Tensor, factor: float) -> Tensor:
    """Reduced and enlarged again."""
    side, modes = sharp.shape[-1], ["bicubic", "bicubic", "bilinear"]
    small = F.interpolate(sharp, round(side / factor), mode=rng.choice(modes), antialias=True)
    small = quantise(small, round(rng.uniform(75, 98)) if rng.chance(0.3) else None)
    soft = F.interpolate(small, side, mode=rng.choice(modes), antialias=True)
    return quantise(soft + rng.choice([0, 0, rng.log_uniform(0.002, 0.01)]) * rng.normal(*soft.shape))


def scene(rng: RandomSource, material: Material, canvas: Canvas, kind: str) -> Scene:
    if kind == "portrait" or (kind == "soft" and rng.chance(0.4)):
        photo, radius = _portrait(rng, material.library, canvas.size)
    else:
        photo, radius = (
            quantise(random_view(rng, material.library, canvas.shape)),
            torch.zeros(1, 1, *canvas.shape),
        )
    if kind != "soft":
        return Scene(photo, photo, still(photo), radius, {})
    factor = rng.log_uniform(1.4, 3.2)
    radius = radius.clamp_min(_ENLARGED_RADIUS * factor)
    return Scene(_softened(rng, photo, factor), photo, still(photo), radius, {"soft": 1})
