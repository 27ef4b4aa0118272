"""Scenes with a true blur field, on which the field estimator, its solver and the judge are trained."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import torch
from kornia.filters import bilateral_blur
from torch import Tensor

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.compositor import Layer
from deblur_torch.degradation.fields import BlurField, mean_along_paths, streak_from
from deblur_torch.degradation.kernels import disk_kernel, shake_kernel
from deblur_torch.degradation.phone import Phone, simulate_phone
from deblur_torch.degradation.random.camera import random_phone, random_smoothing, random_tone_curve
from deblur_torch.degradation.random.fields import random_camera_field, random_object_field
from deblur_torch.degradation.random.kernels import random_defocus
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.scenes.cameras import phone_file
from deblur_torch.experiments.scenes.drawings import equipment
from deblur_torch.experiments.scenes.footage import Footage, filmed
from deblur_torch.experiments.scenes.library import Library, place
from deblur_torch.experiments.scenes.pages import random_bars, random_page
from deblur_torch.experiments.scenes.varied import (
    graded,
    own_backdrop,
    random_backdrop,
    random_object,
    recolour,
    unlit,
    with_local_contrast,
)
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.ops.sampling import sample_at

_KINDS = ("footage", "filmed", "objects", "camera", "tremble", "pan", "shake", "defocus", "subject", "sharp")

_MOVING = {"objects": 0.85, "defocus": 0.35, "subject": 0.25, "pan": 0.1, "sharp": 0}
"""The chance that an object moves."""
_MOST_SAMPLES = 64


class Material(NamedTuple):
    """What scenes are made from."""

    library: Library
    footage: Footage

    @classmethod
    def of(cls, data: Dataset) -> "Material":
        """From a data set like ``training_material``."""
        return cls(Library.of(data), Footage([entry for entry in data.entries if "video" in entry.labels]))


class MovingScene(NamedTuple):
    blurred: Tensor
    """(1, 3, H, W), as an 8-bit file gives it."""
    sharp: Tensor
    """The scene at mid-exposure. Where nothing moved it is ``blurred``, with its noise and any defocus."""
    field: BlurField


class _Exposure(NamedTuple):
    """A scene in linear light, before the camera's noise."""

    blurred: Tensor
    sharp: Tensor
    field: BlurField


def _blur(light: Tensor, field: BlurField, frames: int | None) -> Tensor:
    """Like ``apply_blur_field``, for any number of planes. ``frames`` gives a mean of so few instants."""
    samples = frames or min(int(field.length.max()) + 1, _MOST_SAMPLES)
    return mean_along_paths(partial(sample_at, light), field.streak, field.bend, samples)


def _light(rng: RandomSource, colour: Tensor, gamma: float) -> Tensor:
    """Sometimes the whitest spots are brighter than white, and draw clipped streaks."""
    if gamma > 1 and rng.chance(0.2):
        colour = colour + rng.uniform(1, 5) * (colour - 0.88).clamp_min(0)
    return to_linear(colour, gamma)


def _backdrop(rng: RandomSource, light: Tensor, kind: str, frames: int | None) -> _Exposure:
    shape = light.shape[-2:]
    still = BlurField.of(light.new_zeros(1, 2, *shape))
    if kind in ("defocus", "subject") or rng.chance(0.12):
        depth = (rng.smooth_field(shape, 2) + 1).clamp(0, 1) if rng.chance(0.35) else torch.ones(())
        kernel = disk_kernel(rng.log_uniform(3, 14)) if rng.chance(0.55) else random_defocus(generator=rng)
        light = torch.lerp(light, convolve(light, kernel).clamp_min(0), depth)
    if kind == "shake":
        kernel = shake_kernel(round(rng.log_uniform(5, 45)) | 1, 1, rng.generator)
        length, angle = (value.view(1, 1, 1, 1) for value in equivalent_streak(kernel))
        streak = streak_from(torch.cat([(2 * angle.deg2rad()).cos(), (2 * angle.deg2rad()).sin()], 1), length)
        return _Exposure(convolve(light, kernel), light, BlurField.of(streak + still.streak))
    if kind in ("camera", "tremble", "pan"):
        length = rng.uniform(2, 8) if kind == "tremble" else rng.log_uniform(6, 44)
        field = random_camera_field(shape, length, generator=rng)
        return _Exposure(_blur(light, field, frames), light, field)
    return _Exposure(light, light, still)


def _laid_over(
    scene: _Exposure, light: Tensor, alpha: Tensor, field: BlurField, frames: int | None
) -> _Exposure:
    """The scene behind one more layer. Along its rim, the longer of the two motions is the label."""
    if not (alpha > 0.5).any():
        return scene
    window = (..., *bounding_box(alpha > 0, 2 + round(0.7 * float(field.length.max()))))
    moved = torch.cat([light * alpha, alpha], 1)
    moved[window] = _blur(moved[window], field.map(lambda part: part[window]), frames)
    colour, coverage = moved.split(3, 1)
    is_layer = coverage > torch.where(field.length > scene.field.length, 0.08, 0.5)
    return _Exposure(
        colour + (1 - coverage) * scene.blurred,
        torch.lerp(scene.sharp, light, alpha),
        BlurField(*(torch.where(is_layer, *pair) for pair in zip(field, scene.field, strict=True))),
    )


def _as_one_surface(
    rng: RandomSource, sharp: Tensor, layers: Sequence[tuple[Layer, BlurField]], field: BlurField
) -> _Exposure:
    """Motion that fades out across each outline, as in cloth, hair and water."""
    for layer, own in layers:
        soft = resize(rescale(layer.alpha, rng.log_uniform(0.06, 0.25)), sharp.shape)
        share = (soft * rng.uniform(1.2, 2.5)).clamp(max=1)
        field = BlurField(*(torch.lerp(*pair, share) for pair in zip(field, own, strict=True)))
    return _Exposure(_blur(sharp, field, None), sharp, field)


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


def _layered(rng: RandomSource, library: Library, shape: Sequence[int], kind: str, gamma: float) -> _Exposure:
    count = rng.choice({"objects": [1, 2, 2, 3, 4], "shake": [0], "pan": [0]}.get(kind, [0, 0, 1, 1, 2]))
    objects = [random_object(rng, library, shape) for _ in range(count)]
    # Without subjects before defocus, a sharp subject would mean a pan.
    if kind in ("pan", "subject") or (kind == "defocus" and rng.chance(0.6)):
        objects.append(_subject(rng, library, shape))
    is_moved = kind in ("camera", "tremble", "pan", "shake")
    if objects and rng.chance(0.25):
        backdrop = own_backdrop(rng, objects[0])
    elif rng.chance(0.2 if kind == "sharp" else 0.11):
        backdrop = (random_bars if rng.chance(0.4) else random_page)(rng, shape)
    elif rng.chance(0.25 if is_moved else 0.45):
        backdrop = random_backdrop(rng, library, shape, may_be_blank=not is_moved)
    else:
        backdrop = library.backdrop(rng, shape, enlarge=rng.chance(0.3))
    backdrop = unlit(rng, backdrop) if kind == "objects" and rng.chance(0.35) else backdrop
    if kind != "shake" and rng.chance(0.35 if kind == "objects" else 0.1):
        objects += [equipment(rng, library.scenery(rng, shape)) for _ in range(rng.randint(1, 3))]
    frames = rng.choice([7, 9, 11, 13]) if rng.chance(0.5 if gamma == 1 else 0.05) else None
    light = _light(rng, backdrop, gamma)
    scene = _backdrop(
        rng,
        random_night_scene(light, generator=rng) if gamma > 1 and rng.chance(0.08) else light,
        kind,
        frames,
    )
    camera, layers = scene.field, []
    for layer in objects:
        moves = rng.chance(_MOVING.get(kind, 0.6))
        length = rng.uniform(25, 44) if rng.chance(0.08) else rng.log_uniform(4, 34)
        own = random_object_field(layer.alpha, length if moves else 0, generator=rng)
        if kind in ("camera", "tremble") and rng.chance(0.65):  # nearer than the rest, and not followed
            nearer, share = rng.log_uniform(0.9, 1.9), max(rng.uniform(-0.3, 0.5), 0)
            own = BlurField(*(nearer * far + share * near for far, near in zip(camera, own, strict=True)))
        layers.append((layer, own))
    lights = [_light(rng, layer.colour, gamma) for layer in objects]
    if kind == "objects" and rng.chance(0.25):
        sharp = scene.sharp
        for layer, light in zip(objects, lights, strict=True):
            sharp = torch.lerp(sharp, light, layer.alpha)
        return _as_one_surface(rng, sharp, layers, camera)
    for (layer, own), light in zip(layers, lights, strict=True):
        scene = _laid_over(scene, light, layer.alpha, own, frames)
    return scene


def _by_phone(rng: RandomSource, pair: Tensor) -> tuple[Tensor, Tensor]:
    phone, (light, sharp) = random_phone(rng), to_linear(pair).split(1)
    finish = Phone(tone_mapping=phone.tone_mapping, sharpening=phone.sharpening / 2, halo=phone.halo)
    return phone_file(rng, light, phone), simulate_phone(sharp, finish)


def _by_sensor(rng: RandomSource, pair: Tensor) -> tuple[Tensor, Tensor]:
    if rng.chance(0.33):
        pair = torch.lerp(pair, binomial_blur(pair), rng.uniform(-3.5 if rng.chance(0.4) else -1.2, 1))
    blurred, sharp = pair.split(1)
    noise = rng.normal(1, rng.choice([1, 3, 3, 3]), *blurred.shape[-2:])
    noise = 2 * binomial_blur(noise) if rng.chance(0.2) else noise
    blurred = blurred + noise * rng.log_uniform(0.0005, 0.02 if rng.chance(0.25) else 0.007)
    blurred = random_smoothing(rng, blurred) if rng.chance(0.1) else blurred
    return quantise(blurred, round(rng.triangular(65, 98, 93)) if rng.chance(0.3) else None), sharp


def _through_camera(rng: RandomSource, blurred: Tensor, sharp: Tensor, field: BlurField) -> MovingScene:
    """Exposure, tone curve, noise, sharpening and compression. The truth shares all but the noise."""
    pair = torch.cat([blurred, sharp]).clamp(0, 1)
    pair = random_tone_curve(rng, pair) if rng.chance(0.3) else pair
    pair = (graded if rng.chance(0.2) else recolour)(rng, pair) if rng.chance(0.6) else pair
    pair = with_local_contrast(rng, pair) if rng.chance(0.08) else pair
    blurred, sharp = (_by_phone if rng.chance(0.2) else _by_sensor)(rng, pair)
    moved = ((field.length - 1) / 1.5).clamp(0, 1)
    return MovingScene(
        blurred.contiguous(), torch.lerp(blurred, sharp.clamp(0, 1), moved).contiguous(), field
    )


def moving_scene(rng: RandomSource, material: Material, shape: Sequence[int], kind: str) -> MovingScene:
    """One scene of a kind. Some mix the encoded values in place of the light.

    ``footage`` is real video, and ``filmed`` generated video, each exposed along its optical flow. The others
    are layers: moving ``objects``, a moving ``camera``, a ``pan`` with its subject, a ``shake``, ``defocus``,
    a ``subject`` before defocus, and ``sharp``.
    """
    if kind not in _KINDS:
        raise ValueError(f"unknown kind of scene {kind!r}; there are {', '.join(_KINDS)}")
    encoded = 0.4 if kind in ("camera", "tremble") else 0.15
    gamma = 1.0 if rng.chance(encoded) else rng.choice([2.2, rng.uniform(1.7, 2.4)])
    if kind == "footage" and material.footage.entries:
        return _through_camera(rng, *material.footage.expose(rng, shape, gamma))
    if kind == "filmed" and material.footage.entries:
        return _through_camera(rng, *filmed(rng, material.library, shape, gamma))
    scene = _layered(
        rng, material.library, shape, "objects" if kind in ("footage", "filmed") else kind, gamma
    )
    return _through_camera(rng, to_encoded(scene.blurred, gamma), to_encoded(scene.sharp, gamma), scene.field)
