"""Photos to use as backdrops, and the outlined things in them to use as objects."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F
from torchvision.ops import masks_to_boxes

from deblur_torch.degradation.compositor import Layer
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.ops.pyramid import rescale, resize

_AREAS = (0.015, 0.45)
_MOST_BORDER_CONTACT = 0.12


class Cutout(NamedTuple):
    photo: Tensor
    """(1, 3, H, W) bytes."""
    outline: Tensor
    """(1, 1, H, W) booleans."""
    centre: tuple[float, float]
    extent: float
    """The geometric mean of the sides of the outline's box, in pixels."""
    weight: float
    """How often it is drawn: large for a compact, textured segment, and small for a strip of sky."""


def cut_out(photo: Tensor, outline: Tensor) -> Cutout:
    left, top, right, bottom = masks_to_boxes(outline[0])[0].tolist()
    extent = math.sqrt((right - left + 1) * (bottom - top + 1))
    green, inside = photo[0, 1].float(), outline[0, 0]
    texture = (green.diff(dim=0)[:, 1:].abs() + green.diff(dim=1)[1:].abs())[inside[1:, 1:]].mean().item()
    compactness = inside.sum().item() / (max(right - left, bottom - top) + 1) ** 2
    weight = extent * compactness**1.5 * min(texture + 1, 15) ** 1.5
    return Cutout(photo, outline, ((left + right) / 2, (top + bottom) / 2), extent, weight)


def _objects_in(photo: Tensor, labels: Tensor) -> list[Cutout]:
    """The segments of one (H, W) segmentation that are of an object's size and mostly inside the frame."""
    labels = labels.long()
    areas = labels.flatten().bincount() / labels.numel()
    border = torch.cat([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    contact = border.bincount(minlength=len(areas)) / len(border)
    fitting = (areas > _AREAS[0]) & (areas < _AREAS[1]) & (contact < _MOST_BORDER_CONTACT)
    return [cut_out(photo, (labels == label)[None, None]) for label in fitting.nonzero().flatten()]


class Library:
    """Built from pairs of a (1, C, H, W) photo and its (H, W) segmentations."""

    def __init__(self, outlined_photos: Iterable[tuple[Tensor, Sequence[Tensor]]]) -> None:
        self.photos: list[Tensor] = []
        self._objects: list[Cutout] = []
        for image, segmentations in outlined_photos:
            photo = (image * 255).round().byte().expand(1, 3, -1, -1).contiguous()
            self.photos.append(photo)
            self._objects += [cutout for labels in segmentations[:3] for cutout in _objects_in(photo, labels)]
        self._cumulative_weights = list(accumulate(cutout.weight for cutout in self._objects))

    @classmethod
    def of(cls, data: Dataset) -> "Library":
        """From a data set with the role ``sharp``, and ``segments`` for some of its photos."""
        return cls((one["sharp"], list(one["segments"][0]) if "segments" in one else []) for one in data)

    def cutout(self, rng: RandomSource) -> Cutout:
        if not self._objects:
            raise ValueError("none of the photos has an outlined object to cut out")
        return rng.choices(self._objects, cum_weights=self._cumulative_weights)[0]

    def backdrop(self, rng: RandomSource, shape: Sequence[int], enlarge: bool = True) -> Tensor:
        """A (1, 3, H, W) part of a photo, at its own scale, shrunk, or enlarged and so a little soft."""
        photo = rng.choice(self.photos)
        is_upright = photo.shape[-2] > photo.shape[-1]
        photo = photo.mT if (rng.chance(0.25) if shape[0] == shape[1] else is_upright) else photo
        widest = min(photo.shape[-2] / shape[0], photo.shape[-1] / shape[1])
        zoom = min(widest, 1 if rng.chance(0.3) else rng.log_uniform(0.55 if enlarge else 1, 2))
        height, width = int(shape[0] * zoom), int(shape[1] * zoom)
        top, left = rng.randint(0, photo.shape[-2] - height), rng.randint(0, photo.shape[-1] - width)
        return resize(photo[..., top : top + height, left : left + width] / 255, shape)

    def scenery(self, rng: RandomSource, shape: Sequence[int]) -> Tensor:
        """A (1, 3, H, W) view of a photo at a random scale, mirrored where the photo ends."""
        photo = rng.choice(self.photos)
        scale = rng.log_uniform(0.6, 1) if rng.chance(0.4) else rng.log_uniform(1, 1.8)
        scale = 1 if rng.chance(0.25) else scale
        photo = F.interpolate(photo, scale_factor=scale, mode="bicubic", antialias=True) / 255
        photo = photo.mT if rng.chance(0.15) else photo
        for dim, wanted in zip((-2, -1), shape, strict=True):
            side = photo.shape[dim]
            start = rng.randint(min(0, side - wanted), max(0, side - wanted))
            position = (torch.arange(wanted) + start) % (2 * side)
            photo = photo.index_select(dim, torch.minimum(position, 2 * side - 1 - position))
        return photo.clamp(0, 1)


def place(
    cutout: Cutout, shape: Sequence[int], centre: Sequence[float], scale: float = 1, turn: float = 0
) -> Layer:
    """The cut-out on an (H, W) canvas with its centre at (x, y), scaled, and turned by degrees.

    The layer's colour holds the rest of the cut-out's photo too, mirrored to fill the canvas.
    """
    source = torch.cat([cutout.photo, cutout.outline.byte() * 255], 1)
    height, width = source.shape[-2:]
    source = (rescale(source, scale) if scale < 0.7 else source).contiguous().float().div_(255)
    y = (torch.arange(shape[0])[:, None] - centre[1]) / scale
    x = (torch.arange(shape[1]) - centre[0]) / scale
    cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
    across = (cos * x - sin * y + cutout.centre[0] + 0.5) * (2 / width) - 1
    down = (sin * x + cos * y + cutout.centre[1] + 0.5) * (2 / height) - 1
    grid = torch.stack([across, down], -1)[None]
    colour = F.grid_sample(source[:, :3], grid, "bicubic", "reflection", align_corners=False)
    alpha = F.grid_sample(source[:, 3:], grid, align_corners=False)
    return Layer(colour.clamp(0, 1), alpha)
