"""What the judge sees of a candidate: local statistics that do not depend on the picture's orientation."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, get_args

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.fields import BlurField, streak_from
from deblur_torch.estimation.blind.saturation import saturated_pixels
from deblur_torch.ops import estimate_noise, pad, to_grey
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.ops.sampling import sample_at
from deblur_torch.pipelines.candidate import WHOLE_FRAME, Candidate, Kind

CELL = 8
FEATURES = 110

_WORKING_PIXELS = 1_000_000
_FAINT = 0.002**2
"""Energies under this do not count."""
_WIDE = 9


def judged_scale(image: Tensor) -> float:
    """The size of the copy that the judge sees, relative to the photo."""
    return min(1, math.sqrt(_WORKING_PIXELS / image.shape[-2:].numel()))


def cells(planes: Tensor) -> Tensor:
    """Means over squares of 8 pixels."""
    height, width = planes.shape[-2:]
    planes = pad(planes, (0, -width % CELL, 0, -height % CELL), "replicate")
    return planes.unflatten(2, (-1, CELL)).sum(3).unflatten(3, (-1, CELL)).sum(4) / CELL**2


def _smooth(planes: Tensor, step: int) -> Tensor:
    """The binomial filter [1, 2, 1] / 4 on both axes, with its taps ``step`` pixels apart."""
    planes = pad(planes, step, "replicate")
    planes = planes[..., : -2 * step] + 2 * planes[..., step:-step] + planes[..., 2 * step :]
    return (planes[..., : -2 * step, :] + 2 * planes[..., step:-step, :] + planes[..., 2 * step :, :]) / 16


class _Planes(NamedTuple):
    """Linear filters of a grey picture, so that those of a sum are the sum of those."""

    bands: Tensor
    """Four: three octaves of detail, and the rest."""
    slopes: Tensor
    """Four: x and y derivatives, at two scales."""

    @classmethod
    def of(cls, image: Tensor) -> "_Planes":
        levels = [to_grey(image)]
        for step in (1, 2, 4):
            levels.append(_smooth(levels[-1], step))
        smooth = pad(torch.cat(levels[1:3], 1), 1, "replicate")
        slopes = [
            smooth[..., 1:-1, 2:] - smooth[..., 1:-1, :-2],
            smooth[..., 2:, 1:-1] - smooth[..., :-2, 1:-1],
        ]
        stack = torch.cat(levels, 1)
        return cls(torch.cat([-stack.diff(dim=1), levels[-1]], 1), torch.cat(slopes, 1))


def _edge_moments(planes: _Planes, streak: Tensor) -> Tensor:
    """Eight planes: powers of the gradient, its part along the streak, and its echo one streak on."""
    across, down = planes.slopes.split(2, 1)
    square = across.square() + down.square()
    x, y = (streak * (streak.square().sum(1, keepdim=True) + 1e-6).rsqrt()).split(1, 1)
    along = across[:, :1] * x + down[:, :1] * y
    detail = along - (across[:, 1:] * x + down[:, 1:] * y)
    echo = detail * (sample_at(detail, streak, "zeros") + sample_at(detail, -streak, "zeros")) / 2
    moments = (square + _FAINT).sqrt(), square, square[:, :1].square(), along.square(), detail.square(), echo
    return torch.cat([cells(moment) for moment in moments], 1)


def _log(energy: Tensor) -> Tensor:
    return (energy + _FAINT).log() / 2


def _edge_features(moments: Tensor) -> Tensor:
    """Five planes. Blur and ringing both spread the gradient over more pixels.

    See Krishnan, Tay and Fergus, "Blind deconvolution using a normalized sparsity measure".
    """
    mean, square, fourth, along, detail, echo = moments.split([2, 2, 1, 1, 1, 1], 1)
    sparsity = 4 * (_log(square) - mean.clamp_min(1e-4).log())
    peaks = (fourth + _FAINT**2).log() / 2 - 2 * _log(square[:, :1])
    return torch.cat(
        [sparsity, peaks, 2 * (_log(along) - _log(square[:, :1])), 3 * echo / (detail + _FAINT)], 1
    )


def _features(moments: Tensor) -> Tensor:
    """31 planes from the means over a window."""
    before, after, photo, change, product, other, agreement, rest = moments.split([8, 8, 3, 4, 3, 4, 4, 4], 1)
    edges = _edge_features(before)
    outside, colour, length, misfit = rest.split(1, 1)
    parts = [
        edges,
        2 * (_edge_features(after) - edges),
        _log(photo) + 4.5,
        _log(change) - _log(photo[:, [0, 1, 2, 2]]),
        2 * product / ((photo + _FAINT) * (change[:, :3] + _FAINT)).sqrt(),
        2 * agreement[:, 1:] / ((other + _FAINT) * (change + _FAINT)).sqrt()[:, 1:],
        (_log(other) - _log(change))[:, 1:3] / 2,
        2 * (_log(after[:, 2:4]) - _log(before[:, 2:4])),
        _log(outside) - _log(change.sum(1, keepdim=True)) + 1,
        _log(colour) - _log(change.sum(1, keepdim=True)) + 1,
        length - 2,
        3 * misfit - 1,
    ]
    return torch.cat(parts, 1)


def _windows(moments: Tensor, support: Tensor) -> list[Tensor]:
    """Means over the supported cells nearby, within 36 pixels, and of the whole photo."""
    weighted = torch.cat([moments * support, support], 1)
    wide = F.avg_pool2d(
        F.avg_pool2d(weighted, (1, _WIDE), 1, (0, _WIDE // 2)), (_WIDE, 1), 1, (_WIDE // 2, 0)
    )
    sums = (_smooth(weighted, 1), wide, weighted.mean((2, 3), keepdim=True))
    return [total[:, :-1] / (total[:, -1:] + 1e-6) for total in sums]


def _family(candidate: Candidate) -> str:
    return "frame" if candidate.kind in WHOLE_FRAME else candidate.kind


class JudgeInput:
    """One photo and its field at the judge's scale, against which candidates are measured."""

    def __init__(self, image: Tensor, field: BlurField) -> None:
        self.full_shape = image.shape
        self.scale = judged_scale(image)
        self.image = rescale(image, self.scale)
        self.field = field.resized(self.image.shape)
        self.planes = _Planes.of(self.image)
        grey = to_grey(self.image)
        window = [min(CELL, side) for side in grey.shape[-2:]]
        extremes = F.max_pool2d(F.max_pool2d(torch.cat([grey, -grey], 1), window, ceil_mode=True), 5, 1, 2)
        self.extremes = resize(extremes, grey.shape)
        length = self.field.length
        doubt = torch.where(length > 1, self.field.uncertainty / length, 1.0)
        described = cells(
            torch.cat(
                [
                    4 * grey - 2,
                    3 * saturated_pixels(self.image),
                    (length + 1).log() - 2,
                    (doubt + 0.03).log() + 1,
                ],
                1,
            )
        )
        noise = (estimate_noise(self.image) + 0.001).log() + 5.5
        self.described = torch.cat([described, noise.view(-1, 1, 1, 1).expand_as(described[:, :1])], 1)

    def placed(self, candidate: Candidate) -> tuple[Tensor, Tensor]:
        """The candidate's change and support at this scale."""
        return candidate.in_frame(self.full_shape, self.image.shape)

    def _blur_of(self, candidate: Candidate) -> tuple[Tensor, list[float]]:
        """The candidate's streak at each pixel, and its kernel in three numbers."""
        if candidate.kernel is None:
            return self.field.streak, [0, 0, 0]
        kernel = candidate.kernel.detach()
        length, angle = (value.view(1, 1, 1, 1) for value in equivalent_streak(kernel))
        doubled = 2 * angle.deg2rad()
        streak = streak_from(torch.cat([doubled.cos(), doubled.sin()], 1), length * self.scale)
        area, peak = 1 / float(kernel.square().sum()), float(kernel.max())
        numbers = [
            math.log(float(length) * self.scale + 1) - 2.5,
            math.log(area / (float(length) + 1)),
            math.log(peak * area),
        ]
        return streak.expand_as(self.field.streak), numbers

    def _measure(self, candidate: Candidate, change: Tensor, support: Tensor, rival: Tensor) -> Tensor:
        """``rival`` holds the bands of what the candidates of other kinds change."""
        streak, numbers = self._blur_of(candidate)
        own, bands = _Planes.of(change), self.planes.bands[:, :3]
        restored = _Planes(self.planes.bands + own.bands, self.planes.slopes + own.slopes)
        grey = restored.bands.sum(1, keepdim=True)
        outside = (torch.cat([grey, -grey], 1) - self.extremes).relu().square().sum(1, keepdim=True)
        apart = torch.minimum(
            *((streak + sign * self.field.streak).square().sum(1, True) for sign in (1, -1))
        )
        products = [
            *(
                bands.square(),
                own.bands.square(),
                bands * own.bands[:, :3],
                rival.square(),
                rival * own.bands,
            ),
            outside,
            (change - to_grey(change)).square().mean(1, keepdim=True),
            (self.field.length + 1).log(),
            (apart / (streak.square().sum(1, True) + 4) + 1e-8).sqrt().clamp(max=1),
        ]
        edges = [_edge_moments(planes, streak) for planes in (self.planes, restored)]
        moments, share = torch.cat([*edges, *map(cells, products)], 1), cells(support)
        constants = [
            *numbers,
            2 * candidate.certainty,
            *(2.0 * (candidate.kind == kind) for kind in get_args(Kind)),
        ]
        planes = [
            *map(_features, _windows(moments, share + 1e-3)),
            self.described,
            share,
            *(torch.full_like(share, constant) for constant in constants),
            share.sum((2, 3), keepdim=True).clamp(max=2000).log1p() / 2 - 3,
        ]
        return torch.cat([part.expand(-1, -1, *share.shape[-2:]) for part in planes], 1).clamp(-8, 8)

    def features(self, candidates: Sequence[Candidate]) -> tuple[Tensor, Tensor]:
        """(N, FEATURES, h, w) for N candidates, and (N, 1, h, w) booleans: the cells that each may change.

        Each is also compared with the mean of the candidates of other kinds, whose errors are independent.
        """
        placed = [self.placed(candidate) for candidate in candidates]

        @lru_cache(maxsize=1)
        def rival(family: str) -> Tensor:
            others = [pair for one, pair in zip(candidates, placed, strict=True) if _family(one) != family]
            if not others:
                return torch.zeros_like(self.planes.bands)
            total, count = (torch.stack(parts).sum(0) for parts in zip(*others, strict=True))
            return _Planes.of(total / count.clamp_min(1)).bands

        pairs = zip(candidates, placed, strict=True)
        features = [self._measure(one, *pair, rival(_family(one))) for one, pair in pairs]
        return torch.cat(features), torch.cat([cells(support) > 0 for _, support in placed])
