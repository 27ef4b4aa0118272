"""Pictures as data URLs, within a given number of bytes."""

import base64
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy
import torch
from PIL import Image, ImageChops
from torch import Tensor

Box = tuple[int, int, int, int]
"""Left, top, right and bottom, in the pixels of the original."""

_PNG: dict[str, Any] = {"format": "PNG"}
_JPEG: dict[str, Any] = {"format": "JPEG", "quality": 92, "subsampling": 0}
_MOST_LOSSLESS_PIXELS = 2_000_000
_MOST_OVERVIEW_PIXELS = 2_500_000
_MOST_PIXELS, _LONGEST_SIDE = 50_000_000, 16_384
"""A browser holds four bytes a pixel, and graphics cards limit the side of a texture."""
_FEWEST_PIXELS = 32 * 32
_JPEG_BYTES_A_PIXEL = 0.4
"""A first guess, in base64. The true size is checked."""
_GRID = 64
_OVERLAY_SIDE = 1600
_OVERLAY_LEVELS = 32


@dataclass(frozen=True)
class Encoding:
    """How the pictures of one comparison are stored. They share it, so that none looks better for it."""

    lossless: bool
    overview: tuple[int, int] | None = None
    """The width and height to which the whole frame is shrunk, if it is."""
    detail: Box | None = None
    """The part of a shrunk frame that is also kept at full resolution."""

    def apply(self, picture: Image.Image) -> list[str]:
        """The data URL of the whole frame, then that of the detail if there is one."""
        whole = picture.resize(self.overview, reducing_gap=3) if self.overview else picture
        parts = [whole, picture.crop(self.detail)] if self.detail else [whole]
        return [_data_url(part, _PNG if self.lossless else _JPEG) for part in parts]

    def describe(self) -> str:
        if self.lossless:
            return "Shown without loss, in 8 bits."
        text = f"Shown as JPEG of quality {_JPEG['quality']}"
        if self.overview:
            width, height = self.overview
            text += f", shrunk to {width}x{height} to keep this page small; the dashed box has full pixels"
        return f"{text}."


def _data_url(picture: Image.Image, options: dict[str, Any]) -> str:
    content = io.BytesIO()
    picture.save(content, **options)
    return f"data:image/{options['format'].lower()};base64,{base64.b64encode(content.getbuffer()).decode()}"


@torch.no_grad()
def to_picture(image: Tensor) -> Image.Image:
    """A (1, C, H, W) image in [0, 1] in 8 bits. Four channels are RGBA."""
    # Not torchvision's to_pil_image: importing that would nearly double the start of every command.
    samples = image[0].float().nan_to_num().clamp_(0, 1).mul_(255).round_().byte()
    return Image.fromarray(samples.permute(1, 2, 0).squeeze(2).contiguous().cpu().numpy())


def _shrunk(size: tuple[int, int], pixels: float) -> tuple[int, int]:
    scale = min(1, math.sqrt(pixels / math.prod(size)), _LONGEST_SIDE / max(size))
    return max(1, int(size[0] * scale)), max(1, int(size[1] * scale))


def _most_changed(pictures: Sequence[Image.Image], size: tuple[int, int]) -> Box:
    """The box of this size in which the first two pictures differ most; the central one if they are equal."""
    greys = [picture.convert("L") for picture in pictures[:2]]
    change = ImageChops.difference(greys[0], greys[-1]).convert("F")
    cells = np.asarray(change.resize((_GRID, _GRID), Image.Resampling.BOX))
    window = [max(1, _GRID * part // full) for part, full in zip(size, change.size, strict=True)][::-1]
    # Filtering twice gives a peak in the middle of a small change, where once gives a plateau.
    smoothed = partial(scipy.ndimage.uniform_filter, size=window, mode="constant")
    sums = smoothed(smoothed(cells))
    row, column = divmod(int(sums.argmax()), _GRID) if cells.any() else (_GRID // 2, _GRID // 2)
    left, top = (
        min(max(round((cell + 0.5) * full / _GRID - part / 2), 0), full - part)
        for cell, part, full in zip((column, row), size, change.size, strict=True)
    )
    return left, top, left + size[0], top + size[1]


def _encodings(pictures: Sequence[Image.Image], allowance: int) -> Iterator[Encoding]:
    """The encodings worth trying, best first."""
    size = pictures[0].size
    pixels, affordable = math.prod(size), allowance / len(pictures) / _JPEG_BYTES_A_PIXEL
    if pixels <= min(4 * affordable, _MOST_PIXELS) and max(size) <= _LONGEST_SIDE:
        if pixels <= _MOST_LOSSLESS_PIXELS:
            yield Encoding(lossless=True)
        yield Encoding(lossless=False)
    kept = max(min(affordable, 0.7 * pixels, _MOST_PIXELS), _FEWEST_PIXELS)
    while kept >= _FEWEST_PIXELS:
        overview = min(kept / 2, _MOST_OVERVIEW_PIXELS)
        yield Encoding(
            False, _shrunk(size, overview), _most_changed(pictures, _shrunk(size, kept - overview))
        )
        kept *= 0.6


def encode_pictures(pictures: Sequence[Image.Image], allowance: int) -> tuple[Encoding, list[list[str]]]:
    """The best encoding of equal-sized pictures that fits in ``allowance`` bytes, and each one's URLs."""
    for encoding in _encodings(pictures, allowance):
        urls = [encoding.apply(picture) for picture in pictures]
        if sum(len(url) for parts in urls for url in parts) <= allowance:
            break
    return encoding, urls


def tinted(values: Tensor, colour: tuple[int, int, int]) -> Image.Image:
    """A (1, 1, H, W) map in [0, 1] as one colour, whose opacity is the value."""
    grey = to_picture(values)
    grey.thumbnail((_OVERLAY_SIDE, _OVERLAY_SIDE), Image.Resampling.BOX)
    steps = _OVERLAY_LEVELS - 1
    overlay = Image.new("RGBA", grey.size, colour)
    overlay.putalpha(grey.point(lambda value: round(value * steps / 255) * 255 // steps))
    return overlay


def encode_overlay(overlay: Image.Image, allowance: int) -> str:
    """An RGBA picture as a URL, halved until it fits in ``allowance`` bytes."""
    while len(url := _data_url(overlay, _PNG)) > allowance and math.prod(overlay.size) > _FEWEST_PIXELS:
        overlay = overlay.reduce(2)
    return url
