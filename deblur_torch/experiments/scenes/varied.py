"""Scenes of every kind that the detector has to tell apart, with per-pixel labels."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.compositor import COVERED, Layer, compose
from deblur_torch.degradation.kernels import disk_kernel, motion_kernel, shake_kernel
from deblur_torch.degradation.random.camera import random_camera, random_sharpening, random_smoothing
from deblur_torch.degradation.random.flows import (
    blur_along_flow,
    blur_layer_along_flow,
    camera_flow,
    object_flow,
)
from deblur_torch.degradation.random.kernels import Streak, random_defocus, random_streak
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.drawings import figure, street
from deblur_torch.experiments.scenes.library import Library, place
from deblur_torch.experiments.scenes.textures import bare_texture, straight_texture
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.pyramid import rescale, resize

Label = tuple[float, float, float, float]

_STILL = torch.zeros(1, 4, 1, 1)
_MOVING_ANY_WAY = torch.tensor([1.0, 0, 0, 0]).view(1, 4, 1, 1)
_VISIBLE_STREAK = 4
_MOVERS = {"still": 0.75, "tremble": 0.7, "defocus": 0.52, "panning": 0.25, "shake": 0.25}
"""The chance that an object in each kind of scene moves."""


def _label(streak: Streak) -> Tensor:
    doubled = 2 * math.radians(streak.angle)
    label: Label = (1.0, math.cos(doubled), math.sin(doubled), math.log(streak.length))
    return torch.tensor(label).view(1, 4, 1, 1)


def _flow_label(flow: Tensor) -> Tensor:
    x, y = flow.split(1, 1)
    square = (x * x + y * y).clamp_min(1e-6)
    label = torch.cat(
        [torch.ones_like(x), (x * x - y * y) / square, -2 * x * y / square, square.log() / 2], 1
    )
    return label * (square > _VISIBLE_STREAK**2)


def recolour(rng: RandomSource, image: Tensor) -> Tensor:
    """Random exposure, contrast and colour cast."""
    gain = rng.log_uniform(0.4 if rng.chance(0.25) else 0.75, 1.15) * (0.08 * rng.normal(1, 3, 1, 1)).exp()
    return (torch.lerp(image.mean(), image, rng.uniform(0.7, 1.15)) * gain).clamp(0, 1)


def graded(rng: RandomSource, image: Tensor) -> Tensor:
    """A photographer's finish: saturation, a tone curve, a vignette, and clipped blacks and whites."""
    image = torch.lerp(image.mean(1, keepdim=True), image, rng.uniform(0.6, 1.7)).clamp(0, 1)
    image = image ** rng.log_uniform(0.65, 1.8) * (0.15 * rng.smooth_field(image.shape[-2:], 2)).exp()
    return (image * rng.uniform(0.9, 1.35) - rng.uniform(-0.02, 0.05)).clamp(0, 1)


def unlit(rng: RandomSource, backdrop: Tensor) -> Tensor:
    """The backdrop of a stage or a floodlit pitch, against which the faintest trail of a subject shows."""
    return backdrop * rng.log_uniform(0.05, 0.35) * (0.3 * rng.smooth_field(backdrop.shape[-2:], 2)).exp()


def with_local_contrast(rng: RandomSource, image: Tensor) -> Tensor:
    """Unsharp masking of a wide radius, which steepens even blurred edges."""
    soft = resize(rescale(image, rng.log_uniform(0.12, 0.5)), image.shape)
    return torch.lerp(image, soft, -rng.uniform(0.3, 1.3)).clamp(0, 1)


def random_backdrop(
    rng: RandomSource, library: Library, shape: Sequence[int], may_be_blank: bool = True
) -> Tensor:
    """A photo, a made-up texture, or a photo with a texture over a part of it."""
    photo = library.scenery(rng, shape)
    if rng.chance(0.12 if may_be_blank else 0.25):
        photo = street(rng, photo)
    if rng.chance(0.7):
        return photo
    draw = straight_texture if rng.chance(0.7 if may_be_blank else 0.15) else bare_texture
    small = rescale(photo, min(rng.uniform(0.4, 1.3), 1))
    texture = resize(draw(rng, small.shape[-2:], small), shape)
    if may_be_blank and rng.chance(0.65):
        return texture
    position = torch.arange(shape[0])[:, None] + rng.gauss(0, 0.1) * torch.arange(shape[1])
    part = (position - rng.uniform(0.2, 0.8) * shape[0]).clamp(0, 1)
    return torch.lerp(photo, texture, part if rng.chance(0.6) else 1 - part)


def random_object(rng: RandomSource, library: Library, shape: Sequence[int]) -> Layer:
    """A cut-out, a cut-out's outline over another photo, or a drawn figure."""
    extent = rng.log_uniform(24, 70) if rng.chance(0.1) else rng.triangular(50, 0.85 * min(shape), 80)
    centre = (rng.triangular(0, 1) * shape[1], rng.triangular(0, 1) * shape[0])
    if rng.chance(0.18):
        return figure(rng, library.scenery(rng, shape), centre, extent)
    cutout = max((library.cutout(rng) for _ in range(1 + int(extent) // 130)), key=lambda one: one.extent)
    turn = rng.gauss(0, 15) if rng.chance(0.7) else rng.uniform(0, 360)
    layer = place(cutout, shape, centre, min(extent / cutout.extent, 1.5), turn)
    return layer._replace(colour=library.scenery(rng, shape)) if rng.chance(0.15) else layer


def own_backdrop(rng: RandomSource, layer: Layer) -> Tensor:
    """The object's own photo as its backdrop, with other parts of it filling the place of the object."""
    shift = [rng.choice([-1, 1]) * rng.randint(side // 4, side // 2) for side in layer.alpha.shape[-2:]]
    return torch.lerp(layer.colour, layer.colour.roll(shift, (-2, -1)), layer.alpha)


def _with_highlights(rng: RandomSource, image: Tensor) -> Tensor:
    """Sometimes make the whitest spots brighter than white, so that they draw bright streaks and discs."""
    return image + rng.uniform(1, 6) * (image - 0.85).clamp_min(0) if rng.chance(0.3) else image


def _blur_backdrop(rng: RandomSource, backdrop: Tensor, kind: str) -> tuple[Tensor, Tensor]:
    """The backdrop as the camera saw it, and its label."""
    if kind == "still":
        return backdrop, _STILL
    if kind == "tremble":  # too short to undo, and common behind a subject that the camera follows
        streak = random_streak(rng.uniform(2, 5.5), irregular=0.3, generator=rng)
        return to_encoded(convolve(to_linear(backdrop), streak.kernel).clamp_min(0)), _STILL
    light, shape, label = to_linear(_with_highlights(rng, backdrop)), backdrop.shape[-2:], _STILL
    length, rest = rng.log_uniform(7, 80 if rng.chance(0.45) else 25), light
    if kind == "defocus":
        soft = convolve(
            light, disk_kernel(rng.uniform(6, 16)) if rng.chance(0.2) else random_defocus(generator=rng)
        )
        depth = (rng.smooth_field(shape, 2) + 1).clamp(0, 1) if rng.chance(0.3) else torch.ones(())
        light = torch.lerp(light, soft, depth)
    elif kind == "shake":
        light = convolve(light, shake_kernel(2 * round(0.6 * length) + 3, 1, rng.generator))
        label = _MOVING_ANY_WAY
    elif rng.chance(0.4):
        streak = random_streak(length, irregular=0.5, level=0.7, generator=rng)
        light, label = convolve(light, streak.kernel), _label(streak)
    else:
        flow = camera_flow(rng, shape, min(length, 60))
        light, label = blur_along_flow(light, flow), _flow_label(flow)
        label[:, 0] = 1  # the eye of a zoom belongs to its scene
    if kind != "defocus" and rng.chance(0.3):  # a flash, or a pause before the camera moved
        light = torch.lerp(light, rest, rng.uniform(0.1, 0.45))
    if kind != "defocus" and rng.chance(0.25):  # a distant part is far out of focus
        distant = (2 * rng.smooth_field(shape, 3)).clamp(0, 1)
        light = torch.lerp(light, convolve(light, disk_kernel(rng.uniform(4, 14))), distant)
    if kind != "defocus" and rng.chance(0.35):  # the lens is focused on the subject, or is soft
        light = convolve(light, disk_kernel(rng.uniform(0.7, min(length / 5, 6))))
    seen = to_encoded(light.clamp_min(0))
    return (random_sharpening(rng, seen).clamp_min(0) if rng.chance(0.35) else seen), label


def _set_moving(rng: RandomSource, layer: Layer, chance: float) -> tuple[Layer, Tensor]:
    if rng.chance(0.25):
        layer = layer._replace(colour=(layer.colour * rng.log_uniform(0.3, 1.6)).clamp(0, 1))
    if not rng.chance(chance):
        tremble = motion_kernel(rng.uniform(1, 2.5), rng.uniform(-90, 90)) if rng.chance(0.2) else None
        return layer._replace(kernel=random_defocus(generator=rng) if rng.chance(0.08) else tremble), _STILL
    length = rng.log_uniform(6, 60 if rng.chance(0.3) else 32)
    if chance > 0.5 and rng.chance(0.65):
        streak = random_streak(length, irregular=0.2, generator=rng)
        return layer._replace(kernel=streak.kernel), _label(streak)
    still_share = rng.uniform(0.2, 0.8) if chance < 0.5 or rng.chance(0.3) else 0
    flow = object_flow(rng, layer.alpha, length, still_share)
    return blur_layer_along_flow(layer, flow), _flow_label(flow)


def varied_scene(rng: RandomSource, library: Library, size: int) -> tuple[Tensor, Tensor]:
    """A (1, 3, size, size) photo and its (1, 4, size, size) labels.

    The labels are: whether the pixel is motion-blurred; the cosine and sine of twice the angle; the log of
    the length. The last three are zero where no single motion describes the blur.
    """
    shape = (size, size)
    kind = rng.choices(list(_MOVERS), [39, 17, 12, 24, 8])[0]
    is_moving = kind in ("panning", "shake")
    count = rng.choice([0, 0, 1, 1, 2] if kind == "shake" else [0, 1, 1, 1, 2, 2, 3, 3])
    objects = [random_object(rng, library, shape) for _ in range(count)]
    if objects and rng.chance(0.2):
        backdrop = own_backdrop(rng, objects[0])
    else:
        backdrop = random_backdrop(rng, library, shape, may_be_blank=not is_moving)
    backdrop, labels = _blur_backdrop(rng, backdrop, kind)
    parts = [_set_moving(rng, layer, _MOVERS[kind]) for layer in objects]
    composite = compose(backdrop, [layer for layer, _ in parts])

    labels = labels.expand(1, 4, *shape)
    for (_, label), coverage in zip(parts, composite.coverage.unbind(1), strict=True):
        labels = torch.where(coverage > torch.where(label[:, :1] > 0, COVERED, 0.5), label, labels)
    image = (random_sharpening if rng.chance(0.3) else random_smoothing)(
        rng, composite.blurred.clamp(0, 1)
    ).clamp(0, 1)
    if rng.chance(0.3):
        image = with_local_contrast(rng, image)
    image = (graded if rng.chance(0.4) else recolour)(rng, image)
    return random_camera(rng, image, most_noise=0.025 if rng.chance(0.15) else 0.008), labels
