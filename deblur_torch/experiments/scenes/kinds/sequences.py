"""Several frames of one scene, with things that cover and uncover it."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.compositor import Layer
from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.random.fields import random_camera_field, random_object_field
from deblur_torch.degradation.random.flows import offsets_from, turned
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.augmentation import random_crop
from deblur_torch.experiments.scenes.cameras import develop
from deblur_torch.experiments.scenes.kinds.moving import Exposure, along_paths, has_moved, laid_over
from deblur_torch.experiments.scenes.kinds.uniform import random_shake
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.parts import (
    own_backdrop,
    random_object,
    random_view,
)
from deblur_torch.experiments.scenes.scene import (
    Canvas,
    Material,
    Scene,
    field_of,
)
from deblur_torch.experiments.scenes.shaken import rotating_shake
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.model.frames.alignment import warped
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.pyramid import resize

KINDS = ("burst", "clip", "video")
"""A ``burst`` is hand-held, and each frame has its own shake. A ``clip`` moves steadily. ``video`` is three
real frames, exposed along their optical flow."""

_SHIFT, _ROLL = 4.0, 0.007
"""The deviations of a hand's pose between frames, in pixels and radians."""


def _frame(
    layers: Sequence[tuple[Tensor, BlurField]], time: float, exposure: float, pose: Tensor
) -> Exposure:
    """From each layer's light with its opacity, and its path over a frame interval; the backdrop first."""
    seen = None
    for planes, (speed, bend, _) in layers:
        light, alpha = warped(planes, pose - time * (speed + 4 * time * bend)).relu().split(3, 1)
        field = BlurField.of(exposure * (speed + 8 * time * bend), exposure**2 * bend)
        if seen is None:
            seen = Exposure(along_paths(light, field, None), light, field, 0 * alpha)
        else:
            seen = laid_over(seen, light, alpha.clamp(max=1), field, None)
    assert seen is not None
    return seen


def _generated(
    rng: RandomSource, library: Library, shape: Sequence[int], kind: str, gamma: float
) -> list[Exposure]:
    is_burst, exposure = kind == "burst", rng.log_uniform(0.4, 1.6)
    exposure = rng.log_uniform(0.08, 0.4) if rng.chance(0.3) else exposure  # so fast that the flow fails
    objects = [
        random_object(rng, library, shape)
        for _ in range(rng.choice([0, 0, 1, 2] if is_burst else [1, 1, 2, 3]))
    ]
    backdrop = (
        own_backdrop(rng, objects[0]) if objects and rng.chance(0.25) else random_view(rng, library, shape)
    )
    pan = rng.log_uniform(2, 20) if not is_burst and rng.chance(0.5) else 0
    layers = [Layer(backdrop, torch.ones(1, 1, *shape)), *objects]
    paths = [random_camera_field(shape, pan / exposure, generator=rng)]
    paths += [
        random_object_field(one.alpha, rng.log_uniform(3, 22) / exposure, generator=rng) for one in objects
    ]
    moving = [
        (torch.cat([to_linear(layer.colour, gamma), layer.alpha], 1), path._replace(bend=path.bend / 2))
        for layer, path in zip(layers, paths, strict=True)
    ]
    exposure *= rng.uniform(0, 1) if is_burst else 1
    frames, count, longest = [], rng.choice([2, 3, 5, 5, 5]), rng.log_uniform(9, 31)
    for number in range(count):
        roll = _ROLL * rng.gauss(0, 1) * turned(offsets_from(shape, (shape[1] / 2, shape[0] / 2)))
        pose = (roll + _SHIFT * rng.normal(1, 2, 1, 1)) * (1 if is_burst else 0.1)
        seen = _frame(moving, number - count // 2, exposure, pose)
        if is_burst:
            length = round(rng.uniform(3, longest)) | 1
            kernel, gain = random_shake(rng, length), math.exp(rng.gauss(0, 0.03))
            blurred = (
                rotating_shake(rng, seen.blurred, length, length / 4)
                if rng.chance(0.15)
                else convolve(seen.blurred, kernel)
            )
            seen = Exposure(gain * blurred.relu(), gain * seen.sharp, field_of(kernel, shape), seen.radius)
        frames.append(seen)
    return frames


def _filmed(rng: RandomSource, material: Material, shape: Sequence[int], gamma: float) -> list[Exposure]:
    clip = material.footage.crop(rng, shape)
    exposure, radius = min(clip.exposure_for(rng.log_uniform(8, 30)), 1.8), torch.zeros(1, 1, *shape)
    middle = (to_linear(each, gamma) for each in (clip.expose(exposure, 21, gamma), clip.frame))
    outer = zip(
        to_linear(clip.neighbours, gamma).split(1),
        map(BlurField.of, (exposure * clip.inward).split(1)),
        strict=True,
    )
    first, last = (Exposure(along_paths(light, field, None), light, field, radius) for light, field in outer)
    return [first, Exposure(next(middle), next(middle), clip.field(exposure), radius), last]


def _behind_something_near(rng: RandomSource, library: Library, frames: list[Exposure]) -> list[Exposure]:
    """It is out of focus, and so fast that no flow follows it. Any frame may show another part, or none."""
    shape, hidden = frames[0].sharp.shape[-2:], []
    thing = to_linear(random_view(rng, library, shape))
    for blurred, sharp, field, radius in frames:
        (part,) = random_crop(rng, [thing], round(shape[0] * rng.uniform(0.15, 0.6)))
        near = gaussian_mean(resize(part, shape), rng.log_uniform(1, 8))
        cover = (rng.log_uniform(2, 12) * (rng.smooth_field(shape, 2) + rng.uniform(-1.2, 2))).clamp(0, 1)
        blurred, sharp = (torch.lerp(each, near, cover) for each in (blurred, sharp))
        hidden.append(Exposure(blurred, sharp, BlurField(*(each * (cover < 1) for each in field)), radius))
    return hidden


def scene(rng: RandomSource, material: Material, canvas: Canvas, kind: str) -> Scene:
    gamma = 2.2 if rng.chance(0.8) else 1
    if kind == "video" and material.footage.entries:
        frames = _filmed(rng, material, canvas.shape, gamma)
    else:
        frames = _generated(rng, material.library, canvas.shape, kind, gamma)
    frames = _behind_something_near(rng, material.library, frames) if rng.chance(0.15) else frames
    blurred, sharp, fields, radius = zip(*frames, strict=True)
    field = BlurField(*map(torch.cat, zip(*fields, strict=True)))
    light = torch.cat([*blurred, *sharp])
    if rng.chance(0.35):  # a soft lens, under which a wrong neighbour looks sharper
        light = gaussian_mean(light, rng.log_uniform(0.7, 5))
    exposed, truth = to_encoded(light, gamma).chunk(2)
    return Scene(*develop(rng, exposed, truth, has_moved(field), phone=0.1), field, torch.cat(radius), {})
