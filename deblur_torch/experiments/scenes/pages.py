"""Pages and screens of print."""

import math
import string
from collections.abc import Sequence

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFont
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.textures import turned_axes

_LETTERS = (
    "eeeeeeeeeeeetttttttttaaaaaaaaoooooooiiiiiiinnnnnnnsssssshhhhhhrrrrrrddddllllcccuuummwwffggyyppbvkjxqz"
)


def random_word(rng: RandomSource) -> str:
    if rng.chance(0.05):
        return "".join(rng.choices(string.digits, k=rng.randint(1, 5)))
    word = "".join(rng.choices(_LETTERS, k=round(rng.triangular(1, 11, 3))))
    word = rng.choices([word, word.title(), word.upper()], [85, 12, 3])[0]
    return word + rng.choices(["", ",", "."], [86, 7, 7])[0]


def ink(rng: RandomSource, shape: Sequence[int], size: float, typeface: str | None = None) -> Tensor:
    """(1, 1, H, W): the coverage of lines of random words, ``size`` pixels high.

    ``typeface`` is a TrueType file. None takes Pillow's own, in a random weight and width.
    """
    finer, stretch, stroke = 1, 1.0, 0
    if typeface is None and rng.chance(0.6):
        finer, stretch, stroke = 3, rng.uniform(0.8, 1.25), round(rng.uniform(0, 0.09) * size)
    font = ImageFont.truetype(typeface, size) if typeface else ImageFont.load_default(finer * size)
    canvas = Image.new("L", (round(finer * shape[1] / stretch), finer * shape[0]))
    pen, pitch, left = ImageDraw.Draw(canvas), rng.uniform(1.15, 1.8), rng.uniform(-1, 1.5)
    for top in np.arange(rng.uniform(-0.5, 1), shape[0] / size, pitch).tolist():
        count = 2 + round(shape[1] / size / 2.2 * (rng.random() if rng.chance(0.2) else 1))
        line = " ".join(random_word(rng) for _ in range(count))
        pen.text((left * size * finer, top * size * finer), line, 255, font, stroke_width=stroke)
    canvas = canvas.resize((shape[1], shape[0]), Image.Resampling.BOX)
    return torch.from_numpy(np.array(canvas))[None, None] / 255


def page(
    rng: RandomSource, shape: Sequence[int], size: float, is_light_on_dark: bool, typeface: str | None = None
) -> Tensor:
    """(1, 3, H, W): a screen of pure colours, or unevenly lit paper."""
    dark, light = torch.tensor(rng.choice([0, 0.05, 0.12])), torch.tensor(rng.choice([1, 1, 0.96, 0.9]))
    if rng.chance(0.5):
        dark = (rng.uniform(0.04, 0.3) + 0.03 * rng.normal(1, 3, 1, 1)).clamp(0, 1)
        light = rng.uniform(0.65, 0.95) + 0.03 * rng.normal(1, 3, 1, 1) + 0.04 * rng.smooth_field(shape, 2)
    ground, letters = (dark, light) if is_light_on_dark else (light, dark)
    return (ground + (letters - ground) * ink(rng, shape, size, typeface)).expand(1, 3, *shape).clamp(0, 1)


def random_page(rng: RandomSource, shape: Sequence[int]) -> Tensor:
    return page(rng, shape, rng.log_uniform(11, 48), rng.chance(0.35))


def random_bars(rng: RandomSource, shape: Sequence[int]) -> Tensor:
    """(1, 3, H, W): a barcode on a page. Its bars and gaps are one to four modules wide."""
    module, turn = rng.log_uniform(1.8, 5), rng.gauss(0, 0.1) + rng.choice([0, 0, math.pi / 2])
    widths = torch.tensor(rng.choices([1, 2, 3, 4], [8, 5, 3, 1], k=2 * max(shape))) * module
    y, x = (torch.arange(side) - side / 2 for side in shape)
    across, along = turned_axes(y, x, turn)
    places = across.unsqueeze(2) + torch.linspace(-0.4, 0.4, 5) + max(shape)
    bars = (torch.bucketize(places, widths.cumsum(0)) % 2).float().mean(2)
    half = rng.uniform(0.25, 0.5) * max(shape), rng.uniform(0.15, 0.45) * max(shape)
    bars = bars * (across.abs() < half[0]) * (along.abs() < half[1])
    label = torch.lerp(torch.tensor(rng.uniform(0.7, 1)), torch.tensor(rng.uniform(0, 0.25)), bars)
    is_label = (across.abs() < half[0] + 8 * module) & (along.abs() < half[1] + 3 * module)
    return torch.where(is_label, label, random_page(rng, shape))
