"""Scenes in which each pixel has its own path: bodies that turn and bend, pans, parallax and real video."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from kornia.filters import bilateral_blur
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.compositor import Layer
from deblur_torch.degradation.fields import BlurField, mean_along_paths
from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.degradation.random.fields import random_camera_field, random_object_field
from deblur_torch.degradation.random.flows import heading, offsets_from
from deblur_torch.degradation.random.kernels import random_defocus
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.cameras import develop
from deblur_torch.experiments.scenes.drawings import equipment
from deblur_torch.experiments.scenes.footage import filmed
from deblur_torch.experiments.scenes.lamps import against_the_light, lit_by_lamps
from deblur_torch.experiments.scenes.library import Library, place
from deblur_torch.experiments.scenes.pages import random_bars, random_page
from deblur_torch.experiments.scenes.parts import (
    own_backdrop,
    random_backdrop,
    random_object,
    unlit,
)
from deblur_torch.experiments.scenes.scene import (
    Canvas,
    Material,
    Scene,
    label,
    radius_of,
    still,
)
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.pyramid import rescale, resize

KINDS = ("footage", "filmed", "objects", "camera", "tremble", "dusk", "pan", "defocus", "subject", "sharp")
"""``footage`` is real video, and ``filmed`` generated video, each exposed along its optical flow. The others
are layers: moving ``objects``, a moving ``camera``, its short ``tremble``, one that is carried at ``dusk``,
a ``pan`` with its subject, ``defocus``, a ``subject`` before defocus, and ``sharp``."""

_MOVING = {"objects": 0.85, "defocus": 0.35, "subject": 0.25, "pan": 0.1, "sharp": 0}
"""The chance that an object moves."""
_CAMERA_MOVES = ("camera", "tremble", "dusk", "pan")
_MOST_SAMPLES = 64
_CLEAR_STREAK, _PAN_STREAK = 3.0, 8.0
_LEAST_MOVED, _MOSTLY_MOVED = 0.004, (0.55, 0.75)


class Exposure(NamedTuple):
    """A scene in linear light, before the camera."""

    blurred: Tensor
    sharp: Tensor
    field: BlurField
    radius: Tensor


def along_paths(light: Tensor, field: BlurField, frames: int | None) -> Tensor:
    """Like ``apply_blur_field``, for any number of planes. ``frames`` gives a mean of so few instants.

    It reads a copy of twice the size. Bilinear reading of the picture itself also blurs across the path,
    which no exposure does, and a solver that has learned to undo that makes real photos too sharp.
    """
    samples = frames or min(int(field.length.max()) + 1, _MOST_SAMPLES)
    height, width = light.shape[-2:]
    fine = F.interpolate(light, (2 * height - 1, 2 * width - 1), mode="bicubic", align_corners=True)
    places, half = offsets_from((height, width), (0, 0)), torch.tensor([width - 1, height - 1]) / 2

    def moved(offset: Tensor) -> Tensor:
        grid = (places + offset).permute(0, 2, 3, 1) / half - 1
        return F.grid_sample(fine, grid, padding_mode="border", align_corners=True)

    return mean_along_paths(moved, field.streak, field.bend, samples).clamp_min(0)


def _light(rng: RandomSource, colour: Tensor, gamma: float) -> Tensor:
    """Sometimes the whitest spots are brighter than white, and draw clipped streaks."""
    if gamma > 1 and rng.chance(0.2):
        colour = colour + rng.uniform(1, 5) * (colour - 0.88).clamp_min(0)
    return to_linear(colour, gamma)


def _backdrop(rng: RandomSource, light: Tensor, kind: str, frames: int | None) -> Exposure:
    shape = light.shape[-2:]
    field, radius = still(light), torch.zeros_like(light[:, :1])
    if kind in ("defocus", "subject") or rng.chance(0.12):
        depth = (rng.smooth_field(shape, 2) + 1).clamp(0, 1) if rng.chance(0.35) else torch.ones(())
        kernel = disk_kernel(rng.log_uniform(3, 14)) if rng.chance(0.55) else random_defocus(generator=rng)
        light = torch.lerp(light, convolve(light, kernel).clamp_min(0), depth)
        radius = radius + depth * radius_of(kernel)
    if kind in _CAMERA_MOVES:
        length = rng.uniform(2, 8) if kind == "tremble" else rng.log_uniform(6, 44)
        field = random_camera_field(shape, length, generator=rng)
        return Exposure(along_paths(light, field, frames), light, field, radius)
    return Exposure(light, light, field, radius)


def laid_over(
    scene: Exposure, light: Tensor, alpha: Tensor, field: BlurField, frames: int | None
) -> Exposure:
    """The scene behind one more layer. Along its rim, the longer of the two motions is the label."""
    if not (alpha > 0.5).any():
        return scene
    window = (..., *bounding_box(alpha > 0, 2 + round(0.7 * float(field.length.max()))))
    moved = torch.cat([light * alpha, alpha], 1)
    moved[window] = along_paths(moved[window], field.map(lambda part: part[window]), frames)
    colour, coverage = moved[:, :3], moved[:, 3:].clamp(max=1)
    is_layer = coverage > torch.where(field.length > scene.field.length, 0.08, 0.5)
    return Exposure(
        colour + (1 - coverage) * scene.blurred,
        torch.lerp(scene.sharp, light, alpha),
        BlurField(*(torch.where(is_layer, *pair) for pair in zip(field, scene.field, strict=True))),
        scene.radius * (1 - alpha),
    )


def _as_one_surface(
    rng: RandomSource, scene: Exposure, layers: Sequence[tuple[Layer, BlurField]]
) -> Exposure:
    """Motion that fades out across each outline, as in cloth, hair and water."""
    _, sharp, field, radius = scene
    for layer, own in layers:
        sharp, radius = torch.lerp(sharp, layer.colour, layer.alpha), radius * (1 - layer.alpha)
        soft = resize(rescale(layer.alpha, rng.log_uniform(0.06, 0.25)), sharp.shape)
        share = (soft * rng.uniform(1.2, 2.5)).clamp(max=1)
        field = BlurField(*(torch.lerp(*pair, share) for pair in zip(field, own, strict=True)))
    return Exposure(along_paths(sharp, field, None), sharp, field, radius)


def _subject(rng: RandomSource, library: Library, shape: Sequence[int]) -> Layer:
    """A large cut-out, often enlarged until it is as smooth as a face."""
    cutout = max((library.cutout(rng) for _ in range(3)), key=lambda one: one.extent)
    centre = (rng.triangular(0.1, 0.9) * shape[1], rng.triangular(0.1, 0.9) * shape[0])
    scale = min(rng.uniform(0.35, 0.9) * min(shape) / cutout.extent, 1.6)
    layer = place(cutout, shape, centre, scale, rng.gauss(0, 15))
    if rng.chance(0.5):
        smooth = bilateral_blur(layer.colour, 7, rng.log_uniform(0.05, 0.3), (2.0, 2.0))
        layer = layer._replace(colour=torch.lerp(layer.colour, smooth, rng.uniform(0.6, 1)))
    return layer


def _layered(rng: RandomSource, library: Library, shape: Sequence[int], kind: str, gamma: float) -> Exposure:
    count = rng.choice({"objects": [1, 2, 2, 3, 4], "pan": [0]}.get(kind, [0, 0, 1, 1, 2]))
    objects = [random_object(rng, library, shape) for _ in range(count)]
    # Without subjects before defocus, a sharp subject would mean a pan.
    if kind in ("pan", "subject") or (kind == "defocus" and rng.chance(0.6)):
        objects.append(_subject(rng, library, shape))
    is_moved = kind in _CAMERA_MOVES
    if objects and rng.chance(0.25):
        backdrop = own_backdrop(rng, objects[0])
    elif rng.chance(0.2 if kind == "sharp" else 0.11):
        backdrop = (random_bars if rng.chance(0.4) else random_page)(rng, shape)
    elif rng.chance(0.25 if is_moved else 0.45):
        backdrop = random_backdrop(rng, library, shape, may_be_blank=not is_moved)
    else:
        backdrop = library.backdrop(rng, shape, enlarge=rng.chance(0.3))
    backdrop = unlit(rng, backdrop) if kind == "objects" and rng.chance(0.35) else backdrop
    if rng.chance(0.35 if kind == "objects" else 0.1):
        objects += [equipment(rng, library.scenery(rng, shape)) for _ in range(rng.randint(1, 3))]
    frames = rng.choice([7, 9, 11, 13]) if rng.chance(0.5 if gamma == 1 else 0.05) else None
    light, dimming = _light(rng, backdrop, gamma), 1.0
    if kind == "dusk":
        light = (lit_by_lamps if rng.chance(0.35) else against_the_light)(rng, light)
        dimming = min(float(light.median()) / 0.15, 1)
    elif gamma > 1 and rng.chance(0.08):
        light = random_night_scene(light, generator=rng)
    scene = _backdrop(rng, light, kind, frames)
    camera, layers = scene.field, []
    for layer in objects:
        moves = rng.chance(_MOVING.get(kind, 0.6))
        length = rng.uniform(25, 44) if rng.chance(0.08) else rng.log_uniform(4, 34)
        own = random_object_field(layer.alpha, length if moves else 0, generator=rng)
        if kind in ("camera", "tremble") and rng.chance(0.65):  # nearer than the rest, and not followed
            nearer, share = rng.log_uniform(0.9, 1.9), max(rng.uniform(-0.3, 0.5), 0)
            own = BlurField(*(nearer * far + share * near for far, near in zip(camera, own, strict=True)))
        elif kind == "dusk":  # a step moves near things another way than a turn does
            own = camera._replace(streak=camera.streak + rng.uniform(-20, 20) * heading(rng))
        layers.append((layer._replace(colour=dimming * _light(rng, layer.colour, gamma)), own))
    if kind == "objects" and rng.chance(0.25):
        return _as_one_surface(rng, scene, layers)
    for layer, own in layers:
        scene = laid_over(scene, layer.colour, layer.alpha, own, frames)
    return scene


def has_moved(field: BlurField) -> Tensor:
    return ((field.length - 1) / 1.5).clamp(0, 1)


def _labels(field: BlurField, kind: str) -> dict[str, float]:
    lengths = field.length[field.length > _CLEAR_STREAK]
    share = len(lengths) / field.length.numel()
    frame, moved = label(share, _MOSTLY_MOVED), label(share, (1e-9, _LEAST_MOVED))
    labels = {"field": moved, "frame": frame, "objects": moved * (1 - frame)}
    if kind == "tremble" and frame != 1:
        return labels | {"field": 1, "frame": math.nan, "objects": math.nan}
    if kind == "dusk":
        labels["night"] = math.nan
    if kind == "defocus":
        labels |= {"frame": math.nan, "defocus": math.nan}
    elif frame == 1:
        labels["span"] = float(lengths.median())
    if kind in ("pan", "camera"):
        is_clear = len(lengths) and lengths.median() > _PAN_STREAK and share < 0.93
        labels["panning"] = math.nan if share < 0.98 and (kind == "camera" or not is_clear) else share < 0.98
    return labels


def scene(rng: RandomSource, material: Material, canvas: Canvas, kind: str) -> Scene:
    """Some mix the encoded values in place of the light. Defocus stays in the truth."""
    encoded = {"camera": 0.4, "tremble": 0.4, "dusk": 0}.get(kind, 0.15)
    gamma = 1.0 if rng.chance(encoded) else rng.choice([2.2, rng.uniform(1.7, 2.4)])
    shape, radius = canvas.shape, torch.zeros(1, 1, *canvas.shape)
    if kind == "footage" and material.footage.entries:
        blurred, sharp, field = material.footage.expose(rng, shape, gamma)
    elif kind == "filmed" and material.footage.entries:
        blurred, sharp, field = filmed(rng, material.library, shape, gamma)
    else:
        layered = "objects" if kind in ("footage", "filmed") else kind
        blurred, sharp, field, radius = _layered(rng, material.library, shape, layered, gamma)
        blurred, sharp = to_encoded(blurred, gamma), to_encoded(sharp, gamma)
    pair = develop(rng, blurred, sharp, has_moved(field), is_night=kind == "dusk" and rng.chance(0.5))
    return Scene(*pair, field, radius, _labels(field, kind))
