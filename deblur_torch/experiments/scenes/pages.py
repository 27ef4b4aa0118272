"""Pages and screens of print."""

import string
from collections.abc import Sequence

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFont
from torch import Tensor

from deblur_torch.experiments.scenes.dice import Dice

_LETTERS = (
    "eeeeeeeeeeeetttttttttaaaaaaaaoooooooiiiiiiinnnnnnnsssssshhhhhhrrrrrrddddllllcccuuummwwffggyyppbvkjxqz"
)


def _word(dice: Dice) -> str:
    if dice.chance(0.05):
        return "".join(dice.choices(string.digits, k=dice.randint(1, 5)))
    word = "".join(dice.choices(_LETTERS, k=round(dice.triangular(1, 11, 3))))
    word = dice.choices([word, word.title(), word.upper()], [85, 12, 3])[0]
    return word + dice.choices(["", ",", "."], [86, 7, 7])[0]


def ink(dice: Dice, shape: Sequence[int], size: float, typeface: str | None = None) -> Tensor:
    """(1, 1, H, W): the coverage of lines of random words, ``size`` pixels high.

    ``typeface`` is a TrueType file. None takes Pillow's own, in a random weight and width.
    """
    finer, stretch, stroke = 1, 1.0, 0
    if typeface is None and dice.chance(0.6):
        finer, stretch, stroke = 3, dice.uniform(0.8, 1.25), round(dice.uniform(0, 0.09) * size)
    font = ImageFont.truetype(typeface, size) if typeface else ImageFont.load_default(finer * size)
    canvas = Image.new("L", (round(finer * shape[1] / stretch), finer * shape[0]))
    pen, pitch, left = ImageDraw.Draw(canvas), dice.uniform(1.15, 1.8), dice.uniform(-1, 1.5)
    for top in np.arange(dice.uniform(-0.5, 1), shape[0] / size, pitch).tolist():
        count = 2 + round(shape[1] / size / 2.2 * (dice.random() if dice.chance(0.2) else 1))
        line = " ".join(_word(dice) for _ in range(count))
        pen.text((left * size * finer, top * size * finer), line, 255, font, stroke_width=stroke)
    canvas = canvas.resize((shape[1], shape[0]), Image.Resampling.BOX)
    return torch.from_numpy(np.array(canvas))[None, None] / 255


def page(
    dice: Dice, shape: Sequence[int], size: float, is_light_on_dark: bool, typeface: str | None = None
) -> Tensor:
    """(1, 3, H, W): a screen of pure colours, or unevenly lit paper."""
    dark, light = torch.tensor(dice.choice([0, 0.05, 0.12])), torch.tensor(dice.choice([1, 1, 0.96, 0.9]))
    if dice.chance(0.5):
        dark = (dice.uniform(0.04, 0.3) + 0.03 * dice.normal(1, 3, 1, 1)).clamp(0, 1)
        light = dice.uniform(0.65, 0.95) + 0.03 * dice.normal(1, 3, 1, 1) + 0.04 * dice.smooth_field(shape, 2)
    ground, letters = (dark, light) if is_light_on_dark else (light, dark)
    return (ground + (letters - ground) * ink(dice, shape, size, typeface)).expand(1, 3, *shape).clamp(0, 1)


def random_page(dice: Dice, shape: Sequence[int]) -> Tensor:
    return page(dice, shape, dice.log_uniform(11, 48), dice.chance(0.35))
