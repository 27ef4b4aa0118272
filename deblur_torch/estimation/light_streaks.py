"""A shake's kernel, read from the streaks that point lights drew.

After Hu, Cho, Wang and Yang, "Deblurring low-light images with light streaks". A saturated streak has lost
its intensities, so its centre line and its width are used.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.support import centroid, normalise, resample
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops import pad
from deblur_torch.ops.pooling import widened
from deblur_torch.ops.windows import Window

# All were chosen on generated night scenes. Lengths are in the pixels of a patch.
_BRIGHT, _SATURATED = 0.6, 0.93
_STREAKS, _SIDE, _FINER = 16, 65, 2
_CELL, _APART = 4, 4
"""Streaks are sought in cells of this size, and this many cells apart."""
_DEEPEST = 7
_ELONGATION = 1.45
"""The least ratio of a streak's length to its width."""
_ALIKE = 0.75
"""The correlation from which two centre lines are taken for the same path."""
_LEAST_ALIKE = 3
_WIDTH_GAIN = 0.6
"""The light on the path grows by e to this power for each pixel of half-width."""


def _total(planes: Tensor) -> Tensor:
    return planes.sum((2, 3), keepdim=True)


def _patches(brightness: Tensor, zoom: Tensor) -> Tensor:
    """(B STREAKS, 1, SIDE, SIDE) round saturated places, first those with the least light about them."""
    is_lit = F.max_pool2d(brightness, _CELL) > _SATURATED
    crowd = gaussian_mean(F.avg_pool2d((brightness > _BRIGHT).to(brightness), _CELL), 2.5)
    order = torch.arange(crowd.shape[-2:].numel(), device=crowd.device).to(crowd).view(crowd.shape[-2:])
    score = is_lit * (crowd + 1e-3 * (order * 0.618).sin())
    is_peak = is_lit & (score == widened(score, _APART))
    places = (is_peak * (2 - crowd)).flatten(1).topk(_STREAKS)
    centres = torch.stack([places.indices // crowd.shape[3], places.indices % crowd.shape[3]], 2)
    patches = []
    for centre in ((centres.to(zoom) + 0.5) * _CELL).unbind(1):
        corner = (centre - _SIDE / 2 / zoom.unsqueeze(1)).floor()
        patches.append(
            Window(corner, zoom, (_SIDE, _SIDE), (brightness.shape[2], brightness.shape[3])).take(brightness)
        )
    return (torch.cat(patches, 1) * (places.values > 0)[..., None, None]).flatten(0, 1).unsqueeze(1)


def _own_streak(patches: Tensor) -> Tensor:
    """Each patch without all but the bright part at its middle; empty if that reaches its edge."""
    is_bright = (patches > _BRIGHT).to(patches)
    reached = F.pad(F.pad(is_bright, [3 - _SIDE // 2] * 4), [_SIDE // 2 - 3] * 4)
    for _ in range(_SIDE * 2 // 3):
        reached = F.max_pool2d(reached, 3, 1, 1) * is_bright
    return patches * widened(reached, 1) * (_total(reached) == _total(F.pad(reached, [-1] * 4)))


def _centre_lines(patches: Tensor) -> Tensor:
    """The ridge of each streak's distance from its outline. A round spot has none."""
    inside = (F.interpolate(patches, scale_factor=_FINER, mode="bicubic") > _BRIGHT).to(patches)
    depth, core = inside, inside
    for step in range(_DEEPEST * _FINER):  # erosions by a square and a cross in turn come near a disk's
        if step % 2:
            core = -widened(-core, 1)
        else:
            core = -torch.maximum(
                F.max_pool2d(-core, (3, 1), 1, (1, 0)), F.max_pool2d(-core, (1, 3), 1, (0, 1))
            )
        depth = depth + core
    depth = depth / _FINER
    is_long = _total(inside) / _FINER**2 > _ELONGATION * (2 * depth.amax((2, 3), keepdim=True) - 0.5) ** 2
    smooth = pad(gaussian_mean(depth, 0.5 * _FINER), 1, "replicate")
    across, down = (
        smooth[..., 1:-1, 2:] - smooth[..., 1:-1, :-2],
        smooth[..., 2:, 1:-1] - smooth[..., :-2, 1:-1],
    )
    # The distance rises with a slope of 1 everywhere but on its ridge.
    ridge = (0.75 - (across.square() + down.square()).sqrt() * _FINER / 2).relu() * inside
    return F.avg_pool2d(ridge * (_WIDTH_GAIN * depth).exp() * is_long, _FINER)


@torch.no_grad()
def kernel_from_light_streaks(image: Tensor, zoom: Tensor, size: int) -> tuple[Tensor, Tensor]:
    """The mean centre line (B, 1, size, size) of the streaks, and (B,) booleans: whether several look alike.

    At the (B,) ``zoom`` a streak must be under about 30 pixels long.
    """
    lines = _centre_lines(_own_streak(_patches(image.amax(1, keepdim=True), zoom)))
    is_line, lines = (_total(lines) > 0).view(-1, _STREAKS), normalise(lines)
    lines = resample(lines, _SIDE, 1, centroid(lines)).view(-1, _STREAKS, _SIDE, _SIDE)
    shapes = F.normalize(gaussian_mean(lines.sqrt(), 1.2).flatten(2), dim=2) * is_line.unsqueeze(2)
    likeness = shapes @ shapes.mT
    typical = (likeness - _ALIKE).relu().sum(2).argmax(1).view(-1, 1, 1)
    is_alike = likeness.take_along_dim(typical, 1).squeeze(1) > _ALIKE
    kernel = normalise((lines * is_alike[..., None, None]).sum(1, keepdim=True))
    return resample(kernel, size, 1 / zoom), is_alike.sum(1) >= _LEAST_ALIKE
