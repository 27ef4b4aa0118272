"""The network that says where on a kernel's path the camera was at mid-exposure."""

import torch
from torch import Tensor, nn

from deblur_torch.degradation.fields import BlurField, squared_distance, streak_like
from deblur_torch.estimation.support import centroid, offsets
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.perceptron import perceptron

MODEL = "mid_exposure"

_SLICES, _REACH = 16, 2.3
"""The path is cut into so many slices, up to so many deviations either side of its centre of mass."""
_HIDDEN = 96
_LONGEST = 32.0
"""The deviation in pixels beyond which a kernel is read as one of this size."""
_SPREAD = 0.16
"""Where the streaks differ from the kernel's by this share of its length, half of its offset is real."""


def _slices(kernel: Tensor, along: Tensor, across: Tensor) -> Tensor:
    """(B, 3, slices): each one's mass, its mean offset across the path, and its spread."""
    centres = torch.linspace(-_REACH, _REACH, _SLICES, dtype=kernel.dtype, device=kernel.device)
    shares = (1 - (along.flatten(1).unsqueeze(2) - centres).abs() * ((_SLICES - 1) / 2 / _REACH)).relu()
    moments = torch.cat([kernel, kernel * across, kernel * across.square()], 1).flatten(2) @ shares
    mass, first, second = moments.split(1, 1)
    offset = first / (mass + 0.003)
    return torch.cat([mass, offset, (second / (mass + 0.003) - offset.square()).relu()], 1)


def uniformity(field: BlurField, kernel: Tensor) -> Tensor:
    """(B, 1): near 1 if every streak is the kernel's. One kernel for unlike paths has a false skew."""
    streak = streak_like(kernel)
    spread = squared_distance(field.streak, streak).mean((1, 2, 3)) / (streak.square().sum((1, 2, 3)) + 1)
    return 1 / (1 + (spread / _SPREAD**2).square()).unsqueeze(1)


def bent_like(field: BlurField, kernel: Tensor, bend: Tensor) -> BlurField:
    """The field with a kernel's (B, 2) bend, at each pixel by its streak's share of the kernel's."""
    streak = streak_like(kernel)
    share = (field.streak * streak).sum(1, True).abs() / (streak.square().sum(1, True) + 1)
    return field._replace(bend=field.bend + bend.view(-1, 2, 1, 1) * share.clamp(max=2))


class MidExposure(nn.Module):
    """From (B, 1, k, k) kernels to (B, 2) offsets from their centres of mass, as (down, right).

    In a short exposure the camera moves on a parabola, and its pose at mid-exposure can be read from the
    kernel. A path that swings or turns back does not show that pose, and keeps its mean one. Turning or
    mirroring a kernel does the same to its offset.
    """

    def __init__(self) -> None:
        super().__init__()
        self.along, self.across = (perceptron(3 * _SLICES + 1, _HIDDEN) for _ in range(2))

    def forward(self, kernel: Tensor) -> Tensor:
        length, angle = equivalent_streak(kernel)
        deviation = (length / 12**0.5).clamp_min(0.5).view(-1, 1, 1, 1)
        cosine, sine = (each.view(-1, 1, 1, 1) for each in (angle.deg2rad().cos(), angle.deg2rad().sin()))
        taps, centre = offsets(kernel.shape[-1], kernel), centroid(kernel).view(-1, 2, 1, 1)
        down, right = taps.unsqueeze(1) - centre.narrow(1, 0, 1), taps - centre.narrow(1, 1, 1)
        unit = (deviation / _LONGEST).clamp_min(1)
        along, across = (right * cosine - down * sine) / deviation, (right * sine + down * cosine) / unit
        mass, offset, spread = _slices(kernel, along, across).split(1, 1)

        views = []
        for side in (1, -1):
            planes = torch.cat([20 * mass - 1, side * offset.asinh(), (spread + 0.2).log()], 1)
            views += [planes.flatten(1), planes.flip(2).flatten(1)]
        scale = ((deviation / unit).log() - 1.5).view(-1, 1, 1).expand(-1, 4, 1)
        features = torch.cat([torch.stack(views, 1), scale], 2)
        # By side and by direction. Each answer changes its sign with its own axis, and not with the other.
        ahead = self.along(features).view(-1, 2, 2).diff(dim=2).mean(1).view(-1, 1, 1, 1) * deviation / 4
        aside = self.across(features).view(-1, 2, 2).diff(dim=1).mean(2).view(-1, 1, 1, 1) * deviation / 4
        return torch.cat([aside * cosine - ahead * sine, ahead * cosine + aside * sine], 1).flatten(1)
