"""Scenes in which one rigid object moves before a still backdrop."""

import math

import torch

from deblur_torch.degradation.compositor import COVERED, compose
from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.degradation.random.kernels import random_streak
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.cameras import develop
from deblur_torch.experiments.scenes.kinds.uniform import random_shake
from deblur_torch.experiments.scenes.library import place
from deblur_torch.experiments.scenes.parts import (
    own_backdrop,
    random_view,
)
from deblur_torch.experiments.scenes.scene import (
    SPAN_OF_DISK,
    Canvas,
    Material,
    Scene,
    field_of,
)
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve

KINDS = ("rigid", "curved", "close", "moving_out_of_focus")

_AREAS = {"curved": (0.3, 0.5), "close": (0.1, 1.0)}
"""The object's share of the scene. A curved path needs a large one to give a free-form kernel."""


def scene(rng: RandomSource, material: Material, canvas: Canvas, kind: str) -> Scene:
    library, shape = material.library, canvas.shape
    cutout, spread = library.cutout(rng), 0.4 if kind == "close" else 0.1
    share = rng.log_uniform(*_AREAS.get(kind, (0.06, 0.3)))
    scale = canvas.size * math.sqrt(share / float(cutout.outline.sum()))
    centre = [canvas.size * (0.5 + rng.uniform(-spread, spread)) for _ in range(2)]
    if kind == "curved":
        layer = place(cutout, shape, centre, scale)._replace(
            colour=library.backdrop(rng, shape, enlarge=False)
        )
        kernel = random_shake(rng, round(rng.uniform(11, 25)) | 1)
    else:
        layer = place(cutout, shape, centre, min(scale, 1.2), rng.uniform(0, 360))
        kernel = random_streak(rng.triangular(4, 38, 12), irregular=0.1, generator=rng).kernel
    layer = layer._replace(kernel=kernel)
    backdrop = own_backdrop(rng, layer) if rng.chance(0.2) else random_view(rng, library, shape)
    blurred, sharp, coverage = compose(backdrop, [layer])
    covered, labels = (coverage > COVERED).float(), {"field": 1.0, "objects": 1.0}
    field, radius = field_of(kernel, shape).map(lambda part: part * covered), torch.zeros_like(covered)
    if kind == "moving_out_of_focus":
        disk = rng.log_uniform(2, 5)
        blurred, radius = (
            to_encoded(convolve(to_linear(blurred), disk_kernel(disk)).clamp_min(0)),
            radius + disk,
        )
        labels |= {"frame": 1, "defocus": 1, "objects": math.nan, "span": SPAN_OF_DISK * disk}
    pair = develop(rng, blurred, sharp, torch.maximum(covered, radius.sign()), phone=0.1)
    return Scene(*pair, field, radius, labels, layer)
