"""Corrections to an estimate, read off along each pixel's streak.

Under a steady streak v, the derivative of the blurred photo y along it is a difference of two sharp pixels:
``v . grad y(p + v/2) = x(p + v) - x(p)``. So x(p) follows from x one, two or three streaks further on, on
either side. A tap is such a prediction minus the present estimate.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.fields import BlurField, mean_along_paths
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import block_mean
from deblur_torch.ops.sampling import sample_at

_TOE = 0.08
_REBLUR_SAMPLES = 8


def to_light(image: Tensor) -> Tensor:
    """Linear light, on a curve whose slope at black is not zero."""
    return ((image + _TOE).clamp_min(_TOE / 4).log() * GAMMA).exp()


def from_light(light: Tensor) -> Tensor:
    """The inverse of ``to_light``, continued below black by a curve that stays finite."""
    black = _TOE**GAMMA
    above = (light.clamp_min(black).log() / GAMMA).exp() - _TOE
    return above + _TOE / GAMMA * F.softsign((light / black - 1).clamp_max(0))


def planes_of(image: Tensor) -> Tensor:
    """(B, 4, H, W): RGB in linear light and encoded grey, since either may be what the exposure mixed."""
    return torch.cat([to_light(image), image.mean(1, keepdim=True)], 1).contiguous()


def _fourth_order_derivative(planes: Tensor, dim: int) -> Tensor:
    """A derivative of fourth order, which keeps more fine detail than a central difference."""
    padded = pad(planes, (2, 2, 0, 0) if dim == 3 else (0, 0, 2, 2), "replicate")
    far_back, back, ahead, far_ahead = (
        padded.narrow(dim, start, planes.shape[dim]) for start in (0, 1, 3, 4)
    )
    return (ahead - back) * (2 / 3) - (far_ahead - far_back) / 12


class Taps:
    """The taps of one photo's inner part: all of it but ``margin`` pixels a side, which are only read."""

    def __init__(self, image: Tensor, valid: Tensor, field: BlurField, margin: int, reach: int) -> None:
        """``field`` covers the inner part. ``valid`` is 0 beyond the frame. ``reach`` counts streaks."""
        self.margin, self.field = margin, field
        self.photo = planes_of(image)
        slopes = torch.cat(
            [_fourth_order_derivative(self.photo, 3), _fourth_order_derivative(self.photo, 2), valid], 1
        )
        x, y = field.streak.split(1, 1)
        self.sides: list[list[tuple[Tensor, Tensor]]] = []
        for sign in (1, -1):
            total, side = image.new_zeros(()), []
            for step in range(reach):
                offset = field.streak * (sign * (step + 0.5)) + field.bend / 2
                across, down, inside = self._read(slopes, offset, "zeros").split([4, 4, 1], 1)
                total = total.addcmul(across, x, value=-sign).addcmul(down, y, value=-sign)
                side.append((total, inside))
            self.sides.append(side)

    def _read(self, planes: Tensor, offset: Tensor, border: str = "border") -> Tensor:
        return sample_at(planes, offset, border, (self.margin, self.margin))

    def inner(self, planes: Tensor) -> Tensor:
        return F.pad(planes, [-self.margin] * 4)

    def _whole(self, planes: Tensor) -> Tensor:
        """The inner part's planes, with the photo's round them."""
        return self.photo + F.pad(planes - self.inner(self.photo), [self.margin] * 4)

    def _misfit(self, whole: Tensor) -> Tensor:
        """The photo minus the estimate blurred again, at half resolution and then enlarged."""
        small, origin = block_mean(whole, 2), (self.margin // 2, self.margin // 2)
        streak, bend = (part[..., ::2, ::2] / 2 for part in self.field[:2])
        again = mean_along_paths(
            lambda offset: sample_at(small, offset, origin=origin), streak, bend, _REBLUR_SAMPLES
        )
        return F.interpolate(block_mean(self.inner(self.photo), 2) - again, scale_factor=2, mode="bilinear")

    def __call__(self, planes: Tensor | None, reach: int) -> tuple[list[Tensor], list[Tensor], Tensor]:
        """For an estimate's ``planes_of``, or None for the photo itself, (B, 4, h, w) tensors.

        Returns:
            The two sides' sum for each number of streaks, their difference, and the re-blur residual.
        """
        whole = self.photo if planes is None else self._whole(planes)
        here = self.inner(self.photo) if planes is None else planes
        sums, differences = [], []
        for step in range(reach):
            ahead, behind = (
                (self._read(whole, self.field.streak * (sign * (step + 1))) + side[step][0] - here)
                * side[step][1]
                for sign, side in zip((1, -1), self.sides, strict=True)
            )
            sums.append(ahead + behind)
            differences.append(ahead - behind)
        return sums, differences, self._misfit(whole)
