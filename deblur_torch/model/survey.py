"""What the scene classifier reads: statistics of cells of 16 pixels that do not depend on orientation."""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.detection.oriented_energy import oriented_energy
from deblur_torch.estimation.blind.saturation import saturated_pixels
from deblur_torch.ops import estimate_noise, pad, resize, to_grey
from deblur_torch.ops.pooling import block_mean

CELL = 16
FEATURES = 56

_STRIDE = 4
"""Pixels to a cell of the detector, the focus network and the oriented energy."""
_DETECTOR_PIXELS = 600_000
"""A larger photo's streaks are often too long for the detector, so its map at half size counts too."""


class Survey(NamedTuple):
    """A first look at each photo."""

    cells: Tensor
    """(B, FEATURES, H / 16, W / 16)."""
    maps: Tensor
    """(B, 3, H / 4, W / 4): the log odds of motion blur, of being in focus, and else of defocus."""


def _motion(planes: Tensor, octave: int) -> Tensor:
    """The detector's log odds, how clear and how usual in the photo its direction is, and its log length."""
    logit, heading, log_length = planes.split([1, 2, 1], 1)
    usual = (heading * logit.sigmoid()).mean((2, 3), keepdim=True)
    clarity = (heading.square().sum(1, keepdim=True) + 1e-6).sqrt()
    length = log_length + octave * math.log(2) - 3
    return torch.cat([logit / 4, 2 * clarity - 1, 2 * (heading * usual).sum(1, keepdim=True), length], 1)


def _energies(grey: Tensor) -> Tensor:
    """The mean, least and greatest energy over the directions, for five bands in the wide window."""
    return oriented_energy(grey).narrow(1, 80, 30).unflatten(1, (3, 2, 5)).select(2, 1).flatten(1, 2)


def _tones(image: Tensor, grey: Tensor) -> Tensor:
    """Brightness, contrast, the side on which the marks lie, colour and clipping."""
    mean = block_mean(grey, CELL)
    high, low = (F.max_pool2d(sign * grey, CELL) - sign * mean for sign in (1, -1))
    colour = block_mean((image - grey).abs().mean(1, keepdim=True), CELL)
    clipped = block_mean(saturated_pixels(image), CELL)
    parts = [
        4 * mean - 2,
        (high + low + 0.01).log() + 2,
        2 * (high - low) / (high + low + 0.03),
        (colour + 0.01).log() + 3,
        (clipped + 0.003).log() / 2 + 2,
    ]
    return torch.cat(parts, 1)


def _inwardness(like: Tensor) -> Tensor:
    """From -1 at the frame's edge to 1 in its middle."""
    rows, columns = (
        1 - torch.linspace(-1, 1, side, dtype=like.dtype, device=like.device).abs()
        for side in like.shape[-2:]
    )
    return (2 * torch.minimum(rows.unsqueeze(1), columns) - 1).expand_as(like)


def survey(image: Tensor, detector: Callable[[Tensor], Tensor], focus: Callable[[Tensor], Tensor]) -> Survey:
    """Run a ``MotionBlurNet`` at three sizes and a ``FocusNet`` at two, on (B, C, H, W) photos."""
    height, width = image.shape[-2:]
    copies = [pad(image, (0, -width % CELL, 0, -height % CELL))]
    copies += [block_mean(copies[0], factor) for factor in (2, 4)]
    grey = to_grey(copies[0])
    motions, focuses = [detector(copy) for copy in copies], [focus(copy) for copy in copies[:2]]
    tones = _tones(copies[0], grey)
    fine = torch.cat([motions[0].narrow(1, 0, 1), focuses[0]], 1)
    parts = [
        *(_motion(planes, octave) for octave, planes in enumerate(motions)),
        *(planes / 4 for planes in focuses),
        _energies(grey),
        _energies(block_mean(grey, 4)),
        F.max_pool2d(fine, CELL // _STRIDE) / 4,
        tones,
        _inwardness(tones.narrow(1, 0, 1)),
        ((estimate_noise(image) + 0.001).log() + 5.5).view(-1, 1, 1, 1).expand(-1, 1, *tones.shape[-2:]),
    ]
    cells = torch.cat([block_mean(part, part.shape[-1] // tones.shape[-1]) for part in parts], 1)
    if height * width > _DETECTOR_PIXELS:
        both = (fine.narrow(1, 0, 1) + resize(motions[1].narrow(1, 0, 1), fine.shape)) / 2
        fine = torch.cat([both, focuses[0]], 1)
    maps = fine.narrow(2, 0, -(-height // _STRIDE)).narrow(3, 0, -(-width // _STRIDE))
    return Survey(cells.clamp(-6, 6), maps)
