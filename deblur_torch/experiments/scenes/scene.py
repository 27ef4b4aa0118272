"""What every kind of generated scene is made from, and what it holds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.degradation.compositor import Layer
from deblur_torch.degradation.fields import BlurField, streak_like
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.scenes.footage import Footage
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.ops.moments import streak_axes

SPAN_OF_DISK = math.sqrt(3)
"""The length of the streak that is as spread out as a disk of radius 1."""


class Material(NamedTuple):
    """Sharp photos with outlines, and video frames."""

    library: Library
    footage: Footage

    @classmethod
    def of(cls, data: Dataset) -> "Material":
        """From a data set like ``training_material``."""
        return cls(Library.of(data), Footage([entry for entry in data.entries if "video" in entry.labels]))


class Canvas(NamedTuple):
    """The room that a scene has, in pixels."""

    size: int
    largest: int
    """The side to which it may grow, to hold a long shake."""
    widest_disk: float

    @property
    def shape(self) -> tuple[int, int]:
        return self.size, self.size


class Scene(NamedTuple):
    """A generated photo, or the T frames of a sequence, with all that is known of it."""

    blurred: Tensor
    """(T, 3, H, W), as an 8-bit file gives it."""
    sharp: Tensor
    """What it should be restored to. Where nothing is to be undone it is ``blurred``, with its noise."""
    field: BlurField
    """Its uncertainty is the width of a path that no streak describes."""
    radius: Tensor
    """(T, 1, H, W): of each pixel's defocus."""
    labels: dict[str, float]
    """Fields of ``Priors``, as 0 or 1; NaN where they are unclear. Those left out are 0.

    With a blur over the frame also its ``span`` in pixels, and the ``gamma`` under which it was mixed.
    ``focus`` is 1 where the truth is all in focus, whatever the photographer meant.
    """
    layer: Layer | None = None
    """The rigid object that moves."""
    kernel: Tensor | None = None
    """(1, 1, k, k): the shake, if it is the same all over."""
    kind: str = ""


def still(image: Tensor) -> BlurField:
    return BlurField.of(torch.zeros_like(image[:, :2]))


def field_of(kernel: Tensor, shape: Sequence[int]) -> BlurField:
    """The streak that a kernel most resembles, at every pixel."""
    streak = streak_like(kernel)
    field = BlurField(streak, 0 * streak, streak_axes(kernel)[1].view(1, 1, 1, 1))
    return field.map(lambda part: part.expand(-1, -1, *shape[-2:]))


def radius_of(kernel: Tensor) -> float:
    return float(streak_axes(kernel)[0]) / SPAN_OF_DISK


def label(value: float, ends: tuple[float, float]) -> float:
    """0 under both ends, 1 over both, and unclear between."""
    return 0 if value < ends[0] else 1 if value > ends[1] else math.nan
