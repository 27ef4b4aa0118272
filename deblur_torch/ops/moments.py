"""The second moments of a kernel, as the straight streak that it most resembles."""

import torch
from torch import Tensor

_ROUND = 1e-4
"""A kernel whose variances differ by a smaller share has the angle 0. Rounding errors would choose it."""


def _covariance(kernel: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The variances along x and y (upwards) and their covariance, each (B,)."""
    weights = kernel.squeeze(1) / kernel.sum((1, 2, 3)).view(-1, 1, 1)

    def mean(values: Tensor) -> Tensor:
        return (weights * values).sum((1, 2), keepdim=True)

    y = torch.arange(kernel.shape[-2], dtype=kernel.dtype, device=kernel.device).unsqueeze(1)
    x = torch.arange(kernel.shape[-1], dtype=kernel.dtype, device=kernel.device)
    x, y = x - mean(x), mean(y) - y
    return mean(x * x).flatten(), mean(y * y).flatten(), mean(x * y).flatten()


def streak_axes(kernel: Tensor) -> tuple[Tensor, Tensor]:
    """The lengths, each (B,), of the streaks as spread out as a (B, 1, h, w) kernel's long and short axis."""
    xx, yy, xy = _covariance(kernel)
    apart = ((xx - yy).square() + 4 * xy.square() + 1e-12).sqrt()
    return (6 * (xx + yy + apart)).sqrt(), (6 * (xx + yy - apart)).clamp_min(1e-12).sqrt()


def equivalent_streak(kernel: Tensor) -> tuple[Tensor, Tensor]:
    """Length and angle, each (B,), of the streak as spread out as a (B, 1, h, w) kernel's long axis."""
    xx, yy, xy = _covariance(kernel)
    is_round = (xx - yy).abs() + 2 * xy.abs() < _ROUND * (xx + yy)
    angle = torch.where(is_round, 0, torch.atan2(2 * xy, xx - yy + 1e-12).rad2deg() / 2)
    return streak_axes(kernel)[0], (angle + 90) % 180 - 90
