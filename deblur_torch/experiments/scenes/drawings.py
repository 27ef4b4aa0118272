"""Drawn stand-ins for what BSDS500 has little of: signs, facades, thin limbs, balls and wheels."""

import math
import string
from collections.abc import Sequence

import numpy as np
import torch
from PIL import Image, ImageDraw, ImageFont
from torch import Tensor

from deblur_torch.degradation.compositor import Layer
from deblur_torch.degradation.random.source import RandomSource

_FINER = 2


def _paint(rng: RandomSource) -> tuple[int, ...]:
    level, vividness = rng.uniform(0, 1) ** 1.3, rng.choice([0.03, 0.1, 0.35])
    return (*(round(255 * min(max(rng.gauss(level, vividness), 0.01), 1)) for _ in range(3)), 255)


def _canvas(shape: Sequence[int]) -> tuple[Image.Image, ImageDraw.ImageDraw]:
    canvas = Image.new("RGBA", (_FINER * shape[1], _FINER * shape[0]))
    return canvas, ImageDraw.Draw(canvas)


def _weathered(rng: RandomSource, canvas: Image.Image, photo: Tensor) -> Layer:
    """The drawing at its final size, with the shading and a trace of the texture of ``photo``."""
    pixels = torch.from_numpy(np.array(canvas.reduce(_FINER))).permute(2, 0, 1)[None] / 255
    shade = rng.uniform(0.3, 2) * (photo - photo.mean()).mean(1, keepdim=True)
    colour = torch.lerp(pixels[:, :3] * shade.exp(), photo, rng.uniform(0, 0.4))
    return Layer(colour.clamp(0, 1).contiguous(), pixels[:, 3:].contiguous())


def street(rng: RandomSource, photo: Tensor) -> Tensor:
    """``photo`` under panels, discs, rails and lettering."""
    canvas, pen = _canvas(photo.shape[-2:])
    for _ in range(round(rng.log_uniform(6, 90))):
        x, y = rng.uniform(-0.1, 1) * canvas.width, rng.uniform(-0.1, 1) * canvas.height
        width, height = (rng.log_uniform(0.015, 0.6) * canvas.width for _ in range(2))
        kind = rng.choices(["panel", "disc", "rails", "letters"], [5, 1, 2, 2])[0]
        if kind == "panel":
            pen.rectangle((x, y, x + width, y + height), _paint(rng), _paint(rng), rng.randint(0, 6))
        elif kind == "disc":
            pen.ellipse((x, y, x + width / 2, y + width / 2), _paint(rng))
        elif kind == "rails":
            run, paint, thickness = rng.gauss(0, 0.2) * canvas.width, _paint(rng), rng.randint(2, 9)
            for top in np.linspace(y, y + height, rng.randint(1, 5)).tolist():
                pen.line((x - 2 * width, top, x + 2 * width, top + run), paint, thickness)
        else:
            word = "".join(rng.choices(string.ascii_letters, k=rng.randint(2, 9)))
            pen.text((x, y), word, _paint(rng), ImageFont.load_default(rng.log_uniform(18, 110)))
    colour, alpha, _ = _weathered(rng, canvas, photo)
    return torch.lerp(photo, colour, alpha)


def figure(rng: RandomSource, photo: Tensor, centre: Sequence[float], extent: float) -> Layer:
    """A trunk with jointed limbs, about ``extent`` pixels across, in plain colours and those of ``photo``."""
    canvas, pen = _canvas(photo.shape[-2:])
    unit = _FINER * extent

    def limb(start: complex, angle: float, length: float, radius: float) -> complex:
        end, paint = start + unit * length * complex(math.cos(angle), math.sin(angle)), rng.choice(paints)
        pen.line((start.real, start.imag, end.real, end.imag), paint, round(2 * unit * radius))
        for joint in (start, end):
            corner = unit * radius * (1 + 1j)
            low, high = joint - corner, joint + corner
            pen.ellipse((low.real, low.imag, high.real, high.imag), paint)
        return end

    paints = [_paint(rng) for _ in range(3)]
    hip = _FINER * complex(*centre)
    joints = [hip, limb(hip, rng.uniform(0, math.tau), rng.uniform(0, 0.4), rng.uniform(0.07, 0.2))]
    for _ in range(rng.choice([0, 3, 4, 5, 5, 6])):
        angle, radius = rng.uniform(0, math.tau), rng.log_uniform(0.02, 0.08)
        knee = limb(rng.choice(joints), angle, rng.uniform(0.15, 0.35), radius)
        limb(knee, angle + rng.gauss(0, 0.7), rng.uniform(0.05, 0.3), 0.75 * radius)
    return _weathered(rng, canvas, photo)


def equipment(rng: RandomSource, photo: Tensor) -> Layer:
    """A ball, a racket or a spoked wheel somewhere on ``photo``: small or thin, and partly see-through."""
    canvas, pen = _canvas(photo.shape[-2:])
    kind = rng.choice(["ball", "racket", "wheel"])
    x, y = (rng.uniform(0.15, 0.85) * side for side in canvas.size)
    radius = _FINER * (rng.log_uniform(4, 22) if kind == "ball" else rng.log_uniform(16, 55))
    tall, rim, paint = radius * rng.uniform(0.7, 1), round(radius * rng.uniform(0.08, 0.22)), _paint(rng)
    fill = _paint(rng) if kind == "ball" else (*_paint(rng)[:3], rng.choice([0, rng.randint(30, 200)]))
    pen.ellipse((x - radius, y - tall, x + radius, y + tall), fill, None if kind == "ball" else paint, rim)
    if kind == "racket":
        pen.line((x + radius, y, x + rng.uniform(2, 3.5) * radius, y), _paint(rng), rim + 2)
    for angle in np.linspace(0, math.tau, rng.randint(4, 14) if kind == "wheel" else 0, endpoint=False):
        pen.line((x, y, x + radius * math.cos(angle), y + tall * math.sin(angle)), paint, rim // 2 + 1)
    return _weathered(
        rng, canvas.rotate(rng.uniform(0, 360), Image.Resampling.BILINEAR, center=(x, y)), photo
    )
