"""The blur field that the flow between frames implies, once the length of the exposure is known."""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField

_SHORTEST, _LONGEST, _STEPS = 0.05, 2.4, 128
"""The exposures that are tried, in frame intervals."""
_CELLS = 40
_LENGTH_ERROR = 0.12
"""Of a streak that is read from the flow, relative to its length."""
_BY_CHANCE = 0.25
"""Up to this share of the streaks agree with the flow in a burst, where the two are unrelated."""


def _exposures(like: Tensor) -> Tensor:
    return torch.linspace(math.log(_SHORTEST), math.log(_LONGEST), _STEPS).to(like).exp()


def path_between(backward: Tensor | None, forward: Tensor | None) -> BlurField:
    """The parabola through each pixel's three positions, over one frame interval.

    The arguments are the (B, 2, H, W) flows to the previous and the next frame. With one alone it is a line.
    """
    if backward is not None and forward is not None:
        return BlurField.of((forward - backward) / 2, (forward + backward) / 8)
    flow = forward if backward is None else backward
    if flow is None:
        raise ValueError("a path needs the flow to at least one other frame")
    return BlurField.of(flow)


def exposure_votes(path: BlurField, seen: BlurField) -> Tensor:
    """(B, 129): for each exposure, the weight of the ``seen`` streaks that it explains; last, that of all.

    The votes of a shot's frames may be summed. No gradients.
    """
    step = max(max(path.streak.shape[-2:]) // _CELLS, 1)
    path, seen = (each.map(lambda part: part.detach()[..., ::step, ::step]) for each in (path, seen))
    square, exposures = seen.length.square(), _exposures(path.streak).view(-1, 1, 1)
    along = (path.streak * seen.streak).sum(1, keepdim=True).abs()
    misfit = square - 2 * exposures * along + (exposures * path.length).square()
    variance = seen.uncertainty.square() + _LENGTH_ERROR**2 * square + 1
    weight = (square / (square + 25 * variance)).square()
    agreement = (-misfit / (2 * variance)).exp()
    return torch.cat([(weight * agreement).mean((2, 3)), weight.mean((2, 3))], 1)


def exposed(path: BlurField, votes: Tensor) -> tuple[BlurField, Tensor]:
    """The field of the exposure with the most votes, and (B,) in [0, 1], its prior."""
    explained, best = votes[:, :-1].max(1)
    exposure = _exposures(votes)[best].view(-1, 1, 1, 1)
    prior = (explained / (votes[:, -1] + 1e-4) / _BY_CHANCE - 1).clamp(0, 1)
    uncertainty = _LENGTH_ERROR / 2 * exposure * path.length
    return BlurField(exposure * path.streak, exposure**2 * path.bend, uncertainty), prior
