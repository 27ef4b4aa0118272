"""Data sets of composites, with the roles of the ``objects`` set."""

from functools import partial
from pathlib import Path

import numpy as np
import torch
from PIL import Image, ImageDraw
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset, Entry, bsds, bundled
from deblur_torch.experiments.scenes.library import Library, cut_out, place
from deblur_torch.experiments.scenes.single_object import expose, object_scene

# The astronaut's outline as x, y pairs, model-labelled.
_ASTRONAUT = (
    "20,511 22,400 28,335 42,282 68,236 108,207 118,192 130,166 155,150 183,148 182,132 168,119 154,100 "
    "153,70 166,47 188,35 208,21 240,15 270,25 292,50 302,82 296,110 277,128 264,142 256,172 280,193 "
    "298,220 306,238 338,258 355,295 363,345 400,344 445,362 480,400 498,450 505,511"
)
_DEMO_SHAPE = (400, 600)


def composites(
    root: str | Path, split: str, count: int, lengths: tuple[float, float], noise: float, seed: int
) -> Dataset:
    """``count`` objects of BSDS500, each in straight motion over another of its photos, 481x321."""
    if not 0 < lengths[0] <= lengths[1]:
        raise ValueError(f"lengths must be the shortest and the longest streak, got {list(lengths)}")
    library = Library.of(bsds(root, split, outlines=True))

    def entry(number: int) -> Entry:
        rng = RandomSource(f"{seed} {number}")
        length, angle = rng.uniform(*lengths), rng.uniform(-90, 90)
        make = partial(object_scene, library, (321, 481), length, angle, noise, rng.getrandbits(63))
        return Entry(f"{number:03}", make, {"length": length, "angle": angle})

    return Dataset([entry(number) for number in range(1, count + 1)])


def astronaut_in_garage(length: float, angle: float, noise: float, seed: int) -> Dataset:
    """One scene from two bundled photos."""

    def read() -> dict[str, Tensor]:
        portrait, garage = (sample["sharp"] for sample in bundled(["astronaut", "motorcycle"]))
        drawing = Image.new("1", (portrait.shape[-1], portrait.shape[-2]))
        ImageDraw.Draw(drawing).polygon(
            [int(number) for number in _ASTRONAUT.replace(",", " ").split()], fill=1
        )
        cutout = cut_out(
            (portrait * 255).round().byte(), torch.from_numpy(np.array(drawing))[None, None].ne(0)
        )
        layer = place(cutout, _DEMO_SHAPE, centre=(205, 270), scale=0.8)
        backdrop = garage[..., : _DEMO_SHAPE[0], 60 : 60 + _DEMO_SHAPE[1]]
        return expose(RandomSource(seed), backdrop, layer, length, angle, noise)

    return Dataset([Entry("astronaut", read, {"length": length, "angle": angle})])
