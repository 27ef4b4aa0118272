"""What the judge sees of a candidate: local statistics that do not depend on the picture's orientation."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur
from deblur_torch.degradation.fields import squared_distance, streak_like
from deblur_torch.estimation.blind.saturation import saturated_pixels
from deblur_torch.model.analysis import Analysis
from deblur_torch.model.candidates.base import ORIGINS, Candidate, Kind
from deblur_torch.ops import estimate_noise, pad, resize, to_grey
from deblur_torch.ops.derivatives import central_differences
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.sampling import sample_at

CELL = 8
FEATURES = 132

_FAINT = 0.002**2
"""Energies under this do not count."""
_WIDE = 9


def cells(planes: Tensor) -> Tensor:
    """Means over squares of 8 pixels."""
    height, width = planes.shape[-2:]
    planes = pad(planes, (0, -width % CELL, 0, -height % CELL), "replicate")
    return planes.unflatten(2, (-1, CELL)).sum(3).unflatten(3, (-1, CELL)).sum(4) / CELL**2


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
            levels.append(binomial_blur(levels[-1], step))
        slopes = central_differences(torch.cat(levels[1:3], 1))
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
    sums = (binomial_blur(weighted, 1), wide, weighted.mean((2, 3), keepdim=True))
    return [total[:, :-1] / (total[:, -1:] + 1e-6) for total in sums]


def _family(index: int, candidate: Candidate) -> str:
    """The errors of one family are alike. Each neighbour has its own."""
    if candidate.kind == "neighbour":
        return str(index)
    return "frame" if candidate.kind in ("deringed", "defocus", "night") else candidate.kind


def _cues(candidate: Candidate, share: Tensor) -> Tensor:
    """(B, 12, h, w)."""
    if candidate.cues is None:
        return torch.zeros_like(share).expand(-1, 12, -1, -1)
    windows = _windows(cells(candidate.cues), share + 1e-3)
    return (_log(torch.cat([each.expand_as(windows[0]) for each in windows], 1)) + 4.5).clamp(-8, 8)


def _constants(candidate: Candidate) -> Tensor:
    """(B, 14): the kernel's length, width and peak, its certainty, and the candidate's kind."""
    zero = torch.zeros_like(candidate.prior)
    shape = [zero] * 3
    if (kernel := candidate.kernel) is not None:
        length, area = equivalent_streak(kernel)[0] + 1, 1 / kernel.square().sum((1, 2, 3))
        shape = [length.log() - 2.5, (area / length).log(), (kernel.amax((1, 2, 3)) * area).log()]
    kinds = {kind: zero + 2 * (candidate.kind == kind) for kind in get_args(Kind)}
    if candidate.kind == "frame" and candidate.origin is not None:
        kinds["defocus"] = 2 * (candidate.origin == ORIGINS.index("defocus")).to(zero)
        kinds["frame"] = 2 - kinds["defocus"]
    return torch.stack(
        [*shape, zero if candidate.certainty is None else 2 * candidate.certainty, *kinds.values()], 1
    )


def _repeated(planes: Tensor, count: int) -> Tensor:
    """Each photo's planes ``count`` times in a row."""
    return planes.unsqueeze(1).expand(-1, count, -1, -1, -1).flatten(0, 1)


class _Photos:
    """A batch of photos with their field, against which candidates are measured."""

    def __init__(self, analysis: Analysis) -> None:
        image, self.field = analysis.image, analysis.field
        self.planes, grey = _Planes.of(image), to_grey(image)
        extremes = F.max_pool2d(F.max_pool2d(torch.cat([grey, -grey], 1), CELL, ceil_mode=True), 5, 1, 2)
        self.extremes, length = resize(extremes, grey.shape), self.field.length
        self.log_length = (length + 1).log()
        relative_error = torch.where(length > 1, self.field.uncertainty / length, 1.0)
        parts = (
            4 * grey - 2,
            3 * saturated_pixels(image),
            self.log_length - 2,
            (relative_error + 0.03).log() + 1,
        )
        described = cells(torch.cat(parts, 1))
        noise = ((estimate_noise(image) + 0.001).log() + 5.5).view(-1, 1, 1, 1)
        self.described = torch.cat([described, noise.expand(-1, 1, *described.shape[-2:])], 1)
        maps = 2 * resize(analysis.maps, described.shape).sigmoid() - 1
        self.maps = torch.cat([maps, maps.mean((2, 3), keepdim=True).expand_as(maps)], 1)

    def _streak_of(self, candidate: Candidate) -> Tensor:
        if candidate.kernel is None:
            return self.field.streak
        return streak_like(candidate.kernel).expand_as(self.field.streak)

    def moments(self, candidate: Candidate, change: Tensor, other_bands: Tensor) -> Tensor:
        """The means over each cell. ``other_bands`` holds the bands of what other kinds change."""
        streak, own, bands = self._streak_of(candidate), _Planes.of(change), self.planes.bands[:, :3]
        restored = _Planes(self.planes.bands + own.bands, self.planes.slopes + own.slopes)
        grey = restored.bands.sum(1, keepdim=True)
        outside = (torch.cat([grey, -grey], 1) - self.extremes).relu().square().sum(1, keepdim=True)
        apart = squared_distance(streak, self.field.streak)
        products = [
            *(
                bands.square(),
                own.bands.square(),
                bands * own.bands[:, :3],
                other_bands.square(),
                other_bands * own.bands,
            ),
            outside,
            (change - to_grey(change)).square().mean(1, keepdim=True),
            self.log_length,
            (apart / (streak.square().sum(1, True) + 4) + 1e-8).sqrt().clamp(max=1),
        ]
        edges = [_edge_moments(planes, streak) for planes in (self.planes, restored)]
        return torch.cat([*edges, *[cells(product) for product in products]], 1)

    def features(self, moments: Tensor, shares: Tensor, constants: Tensor) -> Tensor:
        """For N candidates at once, from their (B, N, ...) moments, supports of each cell and constants."""
        count, share = shares.shape[1], shares.flatten(0, 1).unsqueeze(1)
        constants = constants.flatten(0, 1)[..., None, None]
        planes = [
            *[_features(window) for window in _windows(moments.flatten(0, 1), share + 1e-3)],
            _repeated(self.described, count),
            share,
            constants.narrow(1, 0, 10),
            share.sum((2, 3), keepdim=True).clamp(max=2000).log1p() / 2 - 3,
            _repeated(self.maps, count),
            constants.narrow(1, 10, 4),
        ]
        joined = torch.cat([part.expand(-1, -1, *share.shape[-2:]) for part in planes], 1)
        return joined.clamp(-8, 8).unflatten(0, (-1, count))


def candidate_features(analysis: Analysis, candidates: Sequence[Candidate]) -> tuple[Tensor, Tensor]:
    """(B, N, FEATURES, h, w) for N candidates, and their priors (B, N, h, w), 0 in cells that they leave.

    Each is also compared with the mean of the candidates of other kinds, whose errors are independent.
    """
    photos = _Photos(analysis)
    supports = [one.support * analysis.valid * (one.prior > 0).view(-1, 1, 1, 1) for one in candidates]
    changes = [one.change * support for one, support in zip(candidates, supports, strict=True)]
    families, others = [_family(*pair) for pair in enumerate(candidates)], {}
    for family in dict.fromkeys(families):
        total, count = torch.zeros_like(analysis.image), torch.zeros_like(analysis.valid)
        for other, change, support in zip(families, changes, supports, strict=True):
            if other != family:
                total, count = total + change, count + support
        others[family] = _Planes.of(total / count.clamp_min(1)).bands
    shares = cells(torch.cat(supports, 1))
    moments = [
        photos.moments(one, change, others[family])
        for one, change, family in zip(candidates, changes, families, strict=True)
    ]
    constants = torch.stack([_constants(one) for one in candidates], 1)
    priors = torch.stack([one.prior for one in candidates], 1)[..., None, None]
    cues = torch.stack([_cues(*pair) for pair in zip(candidates, shares.split(1, 1), strict=True)], 1)
    features = photos.features(torch.stack(moments, 1), shares, constants)
    return torch.cat([features, cues], 2), priors * (shares > 0)
