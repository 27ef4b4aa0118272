"""What people and cameras draw over photos: time stamps, captions, watermarks, lines and borders."""

from collections.abc import Sequence

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFont
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.pages import random_word

_COLOURS = [(255, 255, 255)] * 5 + [
    (0, 0, 0),
    (0, 0, 0),
    (255, 230, 0),
    (255, 140, 20),
    (230, 20, 20),
    (40, 255, 60),
]


def _paint(rng: RandomSource) -> tuple[int, ...]:
    return (*(rng.choice(_COLOURS) if rng.chance(0.8) else (rng.randint(0, 255) for _ in range(3))), 255)


def _time(rng: RandomSource) -> str:
    date = rng.choice("-/. ").join(f"{rng.randint(*span):02}" for span in ((1990, 2030), (1, 12), (1, 28)))
    clock = ":".join(f"{rng.randint(0, 59):02}" for _ in range(3))
    return rng.choice(
        [date, f"{date} {clock}", f"CAM {rng.randint(1, 9):02} {date} {clock}", f"{clock} km/h"]
    )


def lettering(
    rng: RandomSource, shape: Sequence[int], kind: str, size: float, typeface: str | None = None
) -> Tensor:
    """(1, 4, H, W), colour and alpha, of a ``stamp``, ``caption``, ``watermark`` or ``graphic``."""
    finer = 2 if typeface is None and rng.chance(0.6) else 1
    height, width, size = finer * shape[0], finer * shape[1], finer * size
    paint = _paint(rng)
    canvas = Image.new("RGBA", (width, height), (*paint[:3], 0))
    pen = ImageDraw.Draw(canvas)
    pen.fontmode = "1" if finer == 1 and rng.chance(0.2) else "L"
    font = ImageFont.truetype(typeface, size) if typeface else ImageFont.load_default(size)
    text = _time(rng) if kind == "stamp" else " ".join(random_word(rng) for _ in range(rng.randint(1, 4)))
    place = rng.uniform(0, 0.4) * width, rng.uniform(0, 1) * max(height - 1.3 * size, 0)
    opposite = (*(255 * (sum(paint[:3]) < 250),) * 3, 255)
    weight = round(rng.uniform(0, 0.05) * size) if typeface is None else 0
    if kind == "graphic":
        x, y, thickness = rng.uniform(0, width), rng.uniform(0, height), finer * rng.randint(1, 9)
        box = (x - size, y - size, x + rng.uniform(0, 3) * size, y + size)
        ends = [(x, 0, x, height), (0, y, width, y), (x, y, rng.uniform(0, width), rng.uniform(0, height))]
        if rng.chance(0.6):
            pen.line(rng.choice(ends), paint, thickness)
        else:
            rng.choice([pen.rectangle, pen.ellipse])(box, None, paint, thickness // 2 + 1)
    elif kind != "watermark" and rng.chance(0.15):
        left, top, right, bottom = pen.textbbox(place, text, font)
        pen.rectangle((left - size / 4, top - size / 4, right + size / 4, bottom + size / 4), opposite)
    elif kind != "watermark" and rng.chance(0.45):
        shadow = finer * rng.choice([0, 0, 0, 1, 2])
        rim = weight + (0 if shadow else finer * rng.choice([1, 1, 2]))
        pen.text((place[0] + shadow, place[1] + shadow), text, opposite, font, stroke_width=rim)
    if kind != "graphic":
        pen.text(place, text, paint, font, stroke_width=weight)
    if kind == "watermark" and rng.chance(0.5):
        canvas = canvas.rotate(rng.uniform(-40, 40), Image.Resampling.BILINEAR)
    layer = torch.from_numpy(np.array(canvas.reduce(finer))).permute(2, 0, 1)[None] / 255
    layer[:, 3] *= rng.uniform(0.25, 0.7) if kind == "watermark" else 1
    return layer


def overlaid(photo: Tensor, layer: Tensor) -> tuple[Tensor, Tensor]:
    """The photo under a layer from ``lettering``, and the (1, 1, H, W) booleans that it covers."""
    colour, alpha = layer.split(3, 1)
    return torch.lerp(photo, colour, alpha), alpha > 0.06
