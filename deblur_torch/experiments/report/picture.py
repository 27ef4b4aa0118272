"""The comparison figure: the input, each method and the truth, each over its enlarged crops."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import torch
import torch.nn.functional as F
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from PIL import Image
from torch import Tensor
from torchvision.transforms.functional import to_pil_image

from deblur_torch.experiments.report.drawing import COLOURS, PAGE_WIDTH, printable
from deblur_torch.io import read_image

_MOST_COLUMNS = 7
_CHOSEN_CROPS = 2
_GAP, _LINE = 0.04, 0.115  # inches
_LETTERS_PER_INCH = 16
_MOST_TITLE_LINES = 3
_TALLEST = 1.5
"""A whole picture's height over its column's width."""
_MOST_PIXELS = 800
"""The side to which a whole picture is reduced. Crops keep their pixels."""

Box = tuple[int, int, int, int]


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str
    path: Path
    is_method: bool = True


@dataclass(frozen=True)
class Strip:
    """The versions of one image."""

    name: str
    panels: Sequence[Panel]
    corners: Sequence[tuple[int, int]] = ()
    """The top left (x, y) of each crop. With none, the crops go where the methods differ most."""


def choose_crops(images: Sequence[Tensor], side: int) -> list[Box]:
    """Two squares, apart if there is room, where the (1, C, H, W) images differ the most."""
    greys = torch.cat(
        [image.mean(1, keepdim=True) for image in images if image.shape[-2:] == images[0].shape[-2:]]
    )
    stride = max(1, side // 8)
    interest = F.avg_pool2d(greys.var(0, correction=0), side, stride)[0]
    boxes, reach = [], -(-side // stride)
    for _ in range(_CHOSEN_CROPS):
        row, column = divmod(int(interest.argmax()), interest.shape[1])
        boxes.append((column * stride, row * stride, column * stride + side, row * stride + side))
        interest[max(row - reach, 0) : row + reach, max(column - reach, 0) : column + reach] -= 1
    return boxes


def _boxes(strip: Strip, images: Sequence[Tensor], side: int) -> list[Box]:
    height, width = images[0].shape[-2:]
    side = min(side, height, width)
    for x, y in strip.corners:
        if x + side > width or y + side > height:
            raise ValueError(
                f"a crop of {side} pixels at {x},{y} leaves {strip.name}, which is {width}x{height}"
            )
    methods = [image for panel, image in zip(strip.panels, images, strict=True) if panel.is_method]
    placed = [(x, y, x + side, y + side) for x, y in strip.corners]
    do_differ = any(not torch.equal(image, methods[0]) for image in methods)
    return placed or choose_crops(methods if do_differ else images, side)


def _outline(sheet: Axes, left: float, top: float, side: float, colour: str) -> None:
    sheet.add_patch(Rectangle((left, top), side, side, fill=False, edgecolor=colour, linewidth=0.8))


def _draw(
    sheet: Axes, place: tuple[float, float, float], image: Tensor, boxes: Sequence[Box], lines: Sequence[str]
) -> float:
    """One panel, from its left, top and width in inches. Returns its bottom."""
    left, top, width = place
    photo = to_pil_image((image[0] * 255).round().byte()).convert("RGB")
    small = photo.copy()
    small.thumbnail((_MOST_PIXELS, _MOST_PIXELS), Image.Resampling.LANCZOS)
    scale = width * min(1 / photo.width, _TALLEST / photo.height)
    inset, bottom = left + (width - scale * photo.width) / 2, top + scale * photo.height
    sheet.imshow(small, extent=(inset, inset + scale * photo.width, bottom, top))
    side, below = (width - _GAP / 2 * (len(boxes) - 1)) / len(boxes), bottom + _GAP / 2
    for index, (box, colour) in enumerate(zip(boxes, cycle(COLOURS))):
        _outline(sheet, inset + scale * box[0], top + scale * box[1], scale * (box[2] - box[0]), colour)
        start = left + index * (side + _GAP / 2)
        sheet.imshow(
            photo.crop(box), interpolation="nearest", extent=(start, start + side, below + side, below)
        )
        _outline(sheet, start, below, side, colour)
    sheet.text(left + width / 2, below + side + _GAP, "\n".join(lines), ha="center", va="top")
    return below + side + _GAP + _LINE * len(lines)


def side_by_side(strips: Sequence[Strip], crop: int) -> Figure:
    """A row for each image, wrapped if it is long. Crops are ``crop`` pixels a side, and not smoothed."""
    longest = max(len(strip.panels) for strip in strips)
    across = -(-longest // -(-longest // _MOST_COLUMNS))
    width = (PAGE_WIDTH - _GAP) / max(across, 3) - _GAP
    figure, top = Figure(), _GAP
    sheet = figure.add_axes((0, 0, 1, 1))  # its coordinates are inches from the top left corner
    sheet.set_axis_off()
    for strip in strips:
        images = [read_image(panel.path) for panel in strip.panels]
        boxes, bottom = _boxes(strip, images, crop), top
        for index, (panel, image) in enumerate(zip(strip.panels, images, strict=True)):
            top = top if index % across or not index else bottom + _GAP
            title = textwrap.wrap(
                printable(panel.title),
                int(width * _LETTERS_PER_INCH),
                max_lines=_MOST_TITLE_LINES,
                placeholder="…",
            )
            place = (_GAP + index % across * (width + _GAP), top, width)
            bottom = max(bottom, _draw(sheet, place, image, boxes, [*title, panel.caption]))
        top = bottom + _GAP
    right = _GAP + across * (width + _GAP)
    sheet.set(xlim=(0, right), ylim=(top, 0))
    figure.set_size_inches(right, top)
    return figure
