"""Pictures of what a restoration found, for reports and TensorBoard."""

import math

import torch
from kornia.color import hsv_to_rgb
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.ops import to_grey
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.result import Restoration

_LARGEST_SIDE = 1600
_STREAKS_A_SIDE = 36
_SHORTEST_DRAWN = 2.0
_POINTS_A_PATH = 192
_WHITE_RADIUS = 0.02


@torch.no_grad()
def draw_field(image: Tensor, field: BlurField) -> Tensor:
    """The paths of a grid of pixels, at their true size, over a dimmed grey copy of the photo.

    Args:
        image: (B, C, H, W).
        field: its blur. Paths under two pixels long are not drawn.

    Returns:
        (B, 3, h, w), at most 1600 pixels a side. The hue gives each path's angle.
    """
    scale = min(1, _LARGEST_SIDE / max(image.shape[-2:]))
    backdrop = 0.6 * rescale(to_grey(image.float()), scale).expand(-1, 3, -1, -1)
    height, width = backdrop.shape[-2:]
    step = max(math.ceil(max(image.shape[-2:]) / _STREAKS_A_SIDE), 8)
    rows, columns = (
        torch.arange(min(step, side) // 2, side, step, device=image.device) for side in image.shape[-2:]
    )
    field = field.map(lambda part: part[:, :, rows][..., columns].float())
    time = torch.linspace(-0.5, 0.5, _POINTS_A_PATH, device=image.device)
    x, y = (time * (field.streak[..., None] + 4 * time * field.bend[..., None])).unbind(1)
    x, y = ((x + columns[:, None]) * scale).round().long(), ((y + rows[:, None, None]) * scale).round().long()
    drawn = (
        (field.length[:, 0, ..., None] > _SHORTEST_DRAWN) & (x >= 0) & (x < width) & (y >= 0) & (y < height)
    )
    hue = (2 * field.angle.deg2rad() + math.pi / 3) % math.tau
    colours = hsv_to_rgb(torch.cat([hue, torch.full_like(hue, 0.8), torch.ones_like(hue)], 1))
    photo, row, column, _ = drawn.nonzero(as_tuple=True)
    backdrop[photo, :, y[drawn], x[drawn]] = colours[photo, :, row, column]
    return backdrop


def draw_defocus(radius: Tensor) -> Tensor:
    """(B, 1, H, W) radii from 0, in focus, to 1 at a fiftieth of the photo's longer side."""
    return (radius / (_WHITE_RADIUS * max(radius.shape[-2:]))).clamp(0, 1)


def result_pictures(image: Tensor, result: Restoration) -> dict[str, Tensor]:
    """The blur map and the mask, and any field, confidence and defocus, by name."""
    pictures = {"map": result.blur_map, "mask": result.mask}
    if result.field is not None:
        pictures["field"] = draw_field(image, result.field)
    if result.confidence is not None:
        pictures["confidence"] = result.confidence
    if result.defocus is not None:
        pictures["defocus"] = draw_defocus(result.defocus)
    return pictures
