"""Whether an object moved, and whether unmixing made it better, judged without the truth."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.layered import Layers
from deblur_torch.degradation.compositor import COVERED
from deblur_torch.estimation import Motion
from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.rotation import rotate
from deblur_torch.pipelines.camera_verdict import judge
from deblur_torch.pipelines.survey import LIKELY_BLURRED, SURE_OBJECT, Suspect

SURELY_STRAIGHT = 0.8
"""The confidence from which the spectrum's word on a straight motion needs no other support."""

_SHORTEST_STREAK = 4.0
_SHORTEST_SURE_STREAK = 6.0  # the ripple of a shorter one is easily faked by compression
_SURELY_BLURRED = 0.95
_MOST_TURN = 15.0
_LEAST_COHERENCE = 0.55
_BLURRED_BALANCE = 0.85
_RIM = 15
_STRIKING = 0.29


class _Limits(NamedTuple):
    echo: float
    balance: float
    residual: float
    sharpening: float


_WHEN_SURE = _Limits(echo=0.3, balance=2.5, residual=0.06, sharpening=-0.1)
_WHEN_IN_DOUBT = _Limits(echo=0.05, balance=1.2, residual=0.04, sharpening=0.03)


class ObjectVerdict(NamedTuple):
    residual: float
    """The RMS of what the layers leave unexplained inside the object."""
    echo: float
    """The correlation of the result's edges with those one streak further on. A wrong kernel repeats them."""
    balance: float
    """Edge strength along the motion over that across it. Blur lowers it, and ringing takes it past 1."""
    sharpening: float
    """The fall in the log of the area that edges cover."""


def _slopes(image: Tensor, weights: Tensor, angle: Tensor) -> tuple[Tensor, Tensor]:
    """Weighted central differences along and across the motion, turned so that it runs along the rows."""
    side = math.ceil(math.hypot(*image.shape[-2:])) + 4
    planes = F.pad(to_grey(image), (1, 1, 1, 1), "replicate"), F.pad(weights, (1, 1, 1, 1))
    grey, weights = rotate(torch.cat(planes, 1), -angle, (side, side))[0]
    inner = weights[1:-1, 1:-1]
    return (grey[1:-1, 2:] - grey[1:-1, :-2]) * inner, (grey[2:, 1:-1] - grey[:-2, 1:-1]) * inner


def _balance(along: Tensor, across: Tensor) -> float:
    return float(along.norm() / (across.norm() + 1e-6))


def judge_object(image: Tensor, layers: Layers, kernel: Tensor) -> ObjectVerdict:
    """Measure the result for one (1, C, H, W) crop."""
    inside = layers.coverage.pow(8)
    residual = ((inside * to_grey(layers.residual).square()).sum() / (inside.sum() + 1e-6)).sqrt()
    length, angle = equivalent_streak(kernel)
    along, across = _slopes(layers.foreground, layers.alpha, angle)
    lags = {max(3, round(float(length) * share)) for share in (0.85, 0.92, 1, 1.08, 1.15)}
    echo = max(float((along[:, lag:] * along[:, :-lag]).sum()) for lag in lags) / (
        float(along.square().sum()) + 1e-9
    )
    sharpening = judge(image, layers.image, (layers.coverage > COVERED).to(image)).gain
    return ObjectVerdict(float(residual), echo, _balance(along, across), sharpening)


def objection_to_motion(image: Tensor, mask: Tensor, motion: Motion, suspect: Suspect) -> str | None:
    """Why the region should not be taken to have moved so, if there is a reason.

    Short of a clear ripple in the spectrum, a user's mask or a very sure map, the detector must see the same
    direction all over the region, and edges inside it must be weak along that direction.
    """
    if motion.length < _SHORTEST_STREAK:
        return "no motion long enough to undo was found"
    if (
        motion.confidence > SURELY_STRAIGHT or suspect.certainty > _SURELY_BLURRED
    ) and motion.length > _SHORTEST_SURE_STREAK:
        return None
    turn = abs((float(motion.angle) - suspect.angle + 90) % 180 - 90)
    core = F.avg_pool2d(F.avg_pool2d(F.pad(mask, (_RIM // 2,) * 4), (1, _RIM), 1), (_RIM, 1), 1).pow(8)
    is_smeared = _balance(*_slopes(image, core, motion.angle)) < _BLURRED_BALANCE
    agrees = turn < _MOST_TURN and suspect.coherence > _LEAST_COHERENCE
    if is_smeared and agrees and suspect.certainty > LIKELY_BLURRED:
        return None
    return "no single motion was found"


def deserves_a_try(motion: Motion, suspect: Suspect) -> bool:
    """Whether a region without a clear motion is so surely blurred that its result may decide."""
    return suspect.certainty > SURE_OBJECT and bool(motion.length > _SHORTEST_SURE_STREAK)


def speaks_for_itself(verdict: ObjectVerdict) -> bool:
    """Whether the edges narrowed more than they do under a wrong kernel."""
    return verdict.sharpening > _STRIKING


def objection_to_result(verdict: ObjectVerdict, confidence: float) -> str | None:
    """Why the result should be thrown away, if there is a reason. A doubtful motion has to do better."""
    trust = min(max(confidence / SURELY_STRAIGHT, 2 * (verdict.sharpening - _STRIKING)), 1)
    limits = _Limits(
        *(low + trust * (high - low) for low, high in zip(_WHEN_IN_DOUBT, _WHEN_SURE, strict=True))
    )
    if verdict.echo > limits.echo or verdict.balance > limits.balance:
        return "it would ring"
    if verdict.residual > limits.residual:
        return "no single motion explains it"
    if not verdict.sharpening > limits.sharpening:
        return "it would not be sharper"
    return None
