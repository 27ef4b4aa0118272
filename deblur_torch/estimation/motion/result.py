"""What an estimator of straight motion returns."""

from typing import NamedTuple

import torch
from torch import Tensor


class Motion(NamedTuple):
    """Uniform straight motion; each field is (B,)."""

    length: Tensor
    """Pixels end to end."""
    angle: Tensor
    """Degrees counter-clockwise from the x axis, in [-90, 90)."""
    confidence: Tensor
    """From 0, for no sign of this motion, to 1."""


class MotionCandidates(NamedTuple):
    """Distinct hypotheses, the likeliest first; each field is (B, count)."""

    length: Tensor
    """Pixels end to end."""
    angle: Tensor
    """Degrees counter-clockwise from the x axis, in [-90, 90)."""
    gain: Tensor
    """Log-likelihood over that of no blur, in nats per frequency."""


def wrap_angle(degrees: Tensor) -> Tensor:
    """The same undirected angle in [-90, 90)."""
    # The second remainder catches a first that was rounded up to 180.
    return (degrees + 90) % 180 % 180 - 90


def length_and_angle(travel: Tensor) -> tuple[Tensor, Tensor]:
    """Polar form of (..., 2) displacements (x, y), with y pointing down."""
    x, y = travel.unbind(-1)
    return torch.hypot(x, y), wrap_angle(torch.atan2(-y, x).rad2deg())
