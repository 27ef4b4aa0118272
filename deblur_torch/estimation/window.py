"""The part of a large photo that is most informative about its blur."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.pyramid import rescale

# Empirical settings; how they were chosen is not recorded.
_COARSE_SIDE = 80
_EDGE_PENALTY = 0.3


def _window_means(planes: Tensor, height: int, width: int) -> Tensor:
    return F.avg_pool2d(F.avg_pool2d(planes, (height, 1), 1), (1, width), 1)


def informative_corner(grey: Tensor, weights: Tensor, shape: tuple[int, int]) -> Tensor:
    """The top left corner (B, 2) of the window of ``shape`` with the most edges in its poorest direction.

    Edges are counted at a scale that a shake hardly blurs and noise does not reach, only where ``weights``
    is 1, and with their contrast compressed. The middle is preferred a little, since the blur there is
    the frame's average. No gradients.
    """
    scale = min(1, _COARSE_SIDE / max(shape))
    small, weights = rescale(torch.cat([grey, weights], 1).detach(), scale).split(1, 1)
    across, down = forward_differences(small)
    tensor = torch.cat([across.square(), down.square(), across * down], 1)
    tensor = tensor * weights.square() / (torch.hypot(across, down) + 0.02)
    sides = [
        min(max(1, round(side * scale)), full) for side, full in zip(shape, small.shape[-2:], strict=True)
    ]
    xx, yy, xy = _window_means(tensor, *sides).unbind(1)
    score = xx + yy - 0.8 * torch.hypot(xx - yy, 2 * xy)
    rows, columns = (torch.linspace(0, 1, count, device=grey.device) for count in score.shape[-2:])
    off_centre = 2 * ((rows - 0.5).square().unsqueeze(1) + (columns - 0.5).square())
    best = ((score + 1e-9) * (1 - _EDGE_PENALTY * off_centre)).flatten(1).argmax(1)
    top = rows.index_select(0, best // len(columns)) * (grey.shape[-2] - shape[0])
    left = columns.index_select(0, best % len(columns)) * (grey.shape[-1] - shape[1])
    return torch.stack([top, left], 1).round().long()


def window_shape(image: Tensor, side: int) -> tuple[int, int]:
    """About ``side`` squared pixels, and as square as the image allows."""
    height, width = image.shape[-2:]
    return min(height, max(side, side * side // width)), min(width, max(side, side * side // height))


def cut_window(image: Tensor, corner: Tensor, shape: tuple[int, int]) -> Tensor:
    """Each image's own window."""
    for dim, start, side in zip((2, 3), corner.unbind(1), shape, strict=True):
        index = (start.unsqueeze(1) + torch.arange(side, device=image.device)).unsqueeze(1).unsqueeze(5 - dim)
        image = image.gather(dim, index.expand(*image.shape[:dim], side, *image.shape[dim + 1 :]))
    return image


def informative_part(image: Tensor, mask: Tensor, side: int) -> tuple[Tensor, Tensor]:
    """The photo and its mask, cut to about ``side`` squared pixels where the edges are, if it is larger."""
    shape = window_shape(image, side)
    if shape == image.shape[-2:]:
        return image, mask
    corner = informative_corner(to_grey(image), mask, shape)
    return cut_window(image, corner, shape), cut_window(mask, corner, shape)
