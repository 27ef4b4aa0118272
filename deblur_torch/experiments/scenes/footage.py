"""Training scenes with real motion: crops of video frames, exposed along their optical flow."""

from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField, apply_blur_field
from deblur_torch.degradation.random.fields import random_camera_field, random_object_field
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Entry
from deblur_torch.experiments.scenes.clips import Clip
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.parts import own_backdrop, random_object, unlit
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.pyramid import resize
from deblur_torch.ops.sampling import sample_at

_LONGEST_EXPOSURE = 8
"""In frame intervals. Beyond it the errors of the flow would become streaks."""


class Footage:
    """The clips of a data set from ``video_frames``. Each one's flow is computed on first use, and kept."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.entries = entries
        self._clips: dict[tuple[str, bool], Clip] = {}

    def _clip(self, entry: Entry, still_camera: bool) -> Clip:
        key = entry.name, still_camera
        if key not in self._clips:
            sample = entry.load()
            clip = Clip.of(sample["previous"], sample["sharp"], sample["next"], still_camera)
            self._clips[key] = clip.map(Tensor.half)
        return self._clips[key]

    def crop(self, rng: RandomSource, shape: Sequence[int]) -> Clip:
        """A part of a clip, at a random scale, that most likely holds motion."""
        clip = self._clip(rng.choice(self.entries), rng.chance(0.7))
        full = clip.frame.shape[-2:]
        zoom = min(
            1 if rng.chance(0.3) else rng.log_uniform(0.85, 1.9), full[0] / shape[0], full[1] / shape[1]
        )
        speed = (clip.outward[0, :, ::8, ::8] - clip.outward[1, :, ::8, ::8]).float().square().sum(0)
        cell = int(torch.multinomial(speed.flatten() + 1e-3, 1, generator=rng.generator))
        window = []
        for centre, wanted, side in zip(divmod(cell, speed.shape[1]), shape, full, strict=True):
            size = int(wanted * zoom)
            start = min(max(round(8 * centre - size * rng.uniform(0.25, 0.75)), 0), side - size)
            window.append(slice(start, start + size))
        clip = clip.map(lambda part: resize(part[:, :, *window].float(), shape))
        return clip._replace(outward=clip.outward / zoom, inward=clip.inward / zoom)

    def expose(
        self, rng: RandomSource, shape: Sequence[int], gamma: float
    ) -> tuple[Tensor, Tensor, BlurField]:
        """The blurred crop, the sharp one and the field. Slow motion is extrapolated from one frame."""
        clip, length = self.crop(rng, shape), rng.log_uniform(8, 36)
        exposure = min(clip.exposure_for(length), _LONGEST_EXPOSURE)
        if exposure < 2 and rng.chance(0.8):
            return clip.expose(exposure, round(length) | 1, gamma), clip.frame, clip.field(exposure)
        bend = clip.field(1).bend * (exposure * rng.uniform(0, 1))
        field = BlurField.of(clip.field(exposure).streak, bend)
        blurred = apply_blur_field(to_linear(clip.frame, gamma), field, round(1.2 * length))
        return to_encoded(blurred, gamma), clip.frame, field


def filmed(
    rng: RandomSource, library: Library, shape: Sequence[int], gamma: float
) -> tuple[Tensor, Tensor, BlurField]:
    """Like ``Footage.expose``, for three generated frames of moving objects: real clips are few."""
    objects = [random_object(rng, library, shape) for _ in range(rng.choice([1, 1, 2, 3]))]
    backdrop = own_backdrop(rng, objects[0]) if rng.chance(0.4) else library.backdrop(rng, shape)
    backdrop = unlit(rng, backdrop) if rng.chance(0.12) else backdrop
    exposure = rng.uniform(0.9, 1.9)

    def frames(planes: Tensor, field: BlurField) -> Tensor:
        times = torch.tensor([-1 / exposure, 1 / exposure]).view(2, 1, 1, 1)
        moved = sample_at(planes.expand(2, -1, -1, -1), -times * (field.streak + 4 * times * field.bend))
        return torch.cat([moved[:1], planes, moved[1:]])

    pan = rng.log_uniform(4, 24) if rng.chance(0.2) else 0
    video = frames(backdrop, random_camera_field(shape, pan, generator=rng))
    for layer in objects:
        field = random_object_field(layer.alpha, rng.log_uniform(6, 26), generator=rng)
        colour, alpha = frames(torch.cat([layer.colour * layer.alpha, layer.alpha], 1), field).split(3, 1)
        video = colour + (1 - alpha) * video
    previous, frame, following = video.clamp(0, 1).split(1)
    clip = Clip.of(previous, frame, following, still_camera=False)
    field = clip.field(exposure)
    instants = min(round(float(field.length.max())), 31) | 1
    return clip.expose(exposure, instants, gamma), frame, field
