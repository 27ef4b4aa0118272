"""Doors and walls as phones take them indoors: a few faint edges under a very wide blur."""

import math

import torch
from torch.nn import functional as F

from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.degradation.random.kernels import random_streak
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import rescale_kernel
from deblur_torch.experiments.scenes.cameras import by_phone
from deblur_torch.experiments.scenes.parts import random_backdrop
from deblur_torch.experiments.scenes.scene import SPAN_OF_DISK, Canvas, Material, Scene, field_of, still
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve

KINDS = ("faint",)

_MARGIN = 20
_RADII, _LENGTHS = (0.026, 0.094), (0.12, 0.36)
"""As shares of the side."""


def scene(rng: RandomSource, material: Material, canvas: Canvas, kind: str) -> Scene:
    """It is blurred in a small copy, and so has few edges for its size."""
    side = round(canvas.largest / rng.uniform(2, 4))
    shape, factor = (side + 2 * _MARGIN,) * 2, canvas.largest / side
    if rng.chance(0.5):
        picture = random_backdrop(rng, material.library, shape, may_be_blank=False)
    else:
        picture = material.library.backdrop(rng, shape, enlarge=True)
    contrast = rng.log_uniform(0.15, 0.8)
    light = to_linear(torch.lerp(picture.mean((2, 3), keepdim=True), picture, contrast) * rng.uniform(0.5, 1))
    is_disk = rng.chance(0.55)
    size = side * rng.log_uniform(*(_RADII if is_disk else _LENGTHS))
    kernel = disk_kernel(size) if is_disk else random_streak(size, 0.4, generator=rng).kernel
    pair = F.pad(torch.cat([convolve(light, kernel), light]), [-_MARGIN] * 4)
    photo, sharp = by_phone(rng, to_encoded(F.interpolate(pair, canvas.largest, mode="bicubic").clamp(0, 1)))
    field = still(photo) if is_disk else field_of(rescale_kernel(kernel, factor), photo.shape)
    labels = {
        "frame": 1,
        "defocus": is_disk,
        "field": math.nan if is_disk else 1,
        "soft": math.nan,
        "span": factor * size * (SPAN_OF_DISK if is_disk else 1),
    }
    return Scene(photo, sharp, field, torch.full_like(photo[:, :1], factor * size * is_disk), labels)
