"""Local cepstra: for each part of a photo, the evidence for every streak vector.

A streak v puts evenly spaced zeros into the spectrum, and so a dip into the cepstrum at the lag v.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.constants import cached_constant
from deblur_torch.ops.fourier import frequencies, power
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import block_mean, window_mean
from deblur_torch.ops.response import hann_window

CELL = 16
"""Pixels between the centres of two windows."""
SHORTEST_LAG, LONGEST_LAG = 3, 48

_WINDOW = 48
_DENSE_LAGS = 20  # longer lags come in steps of two pixels
_NOISE = 0.0035  # chosen on generated scenes, as are the window and its taper
_LOCAL_CONTRAST = 0.03
_LAG_COORDINATES = tuple(
    coordinate
    for y in range(LONGEST_LAG + 1)
    for x in range(-LONGEST_LAG if y else 1, LONGEST_LAG + 1)
    if SHORTEST_LAG <= math.hypot(x, y) <= (LONGEST_LAG if x % 2 == y % 2 == 0 else _DENSE_LAGS)
    for coordinate in (x, y)
)
"""Listed on import, since ``torch.compile`` would follow this loop at each use."""


class Lags(NamedTuple):
    """K candidate streaks, one of each pair of opposites."""

    vectors: Tensor
    """(K, 2): x and y in pixels."""
    codes: Tensor
    """(K, 3): the cosine and sine of twice the angle, and the log of the length."""


@cached_constant
def candidate_lags(dtype: torch.dtype, device: torch.device) -> Lags:
    lags = torch.tensor(_LAG_COORDINATES, dtype=dtype).to(device).view(-1, 2)
    x, y = lags.unbind(1)
    square = x * x + y * y
    return Lags(lags, torch.stack([(x * x - y * y) / square, -2 * x * y / square, square.log() / 2], 1))


def _half_cepstra(log_power: Tensor) -> Tensor:
    """``irfft2`` of real half spectra at the lags y from 0 to 23 and x from -24 to 23.

    For so small a window, two matrix products are several times faster than the FFT.
    """
    index = torch.arange(_WINDOW, dtype=log_power.dtype, device=log_power.device)
    half, turn = _WINDOW // 2, math.tau / _WINDOW
    across = index.narrow(0, 0, half + 1).unsqueeze(1)
    count = (1 + (across % half > 0)).to(index) / _WINDOW**2
    across, down = across * (index - half) * turn, index.narrow(0, 0, half).unsqueeze(1) * index * turn
    rows = (log_power.mT @ torch.cat([down.cos(), -down.sin()]).T).unflatten(3, (2, half)).flatten(2, 3)
    return rows.mT @ torch.stack([count * across.cos(), count * across.sin()], 1).flatten(0, 1)


def _dips(grey: Tensor, scale: int) -> Tensor:
    grey = pad(block_mean(grey, scale), 1, "replicate")
    detail = grey.diff(n=2, dim=2).narrow(3, 1, grey.shape[3] - 2)
    detail = detail + grey.diff(n=2, dim=3).narrow(2, 1, grey.shape[2] - 2)
    # Strong edges are damped, or one of them would dominate its window.
    energy = window_mean(pad(detail.square(), 5, "replicate"), 11)
    detail = detail * (1 + energy / _LOCAL_CONTRAST**2).rsqrt()
    stride = CELL // scale
    windows = (
        F.pad(detail, [(_WINDOW - stride) // 2] * 4).unfold(2, _WINDOW, stride).unfold(3, _WINDOW, stride)
    )
    taper = hann_window((_WINDOW, _WINDOW), grey).sqrt()
    y, x = frequencies((_WINDOW, _WINDOW), grey)
    laplacian = (4 - 2 * torch.cos(math.tau * y) - 2 * torch.cos(math.tau * x)).square() + 1e-3
    floor = laplacian * taper.square().sum() * (_NOISE / scale) ** 2
    spectra = torch.fft.rfft2((windows * taper).flatten(1, 3))
    half = _half_cepstra((power(spectra) / floor + 1).log())
    lags = candidate_lags(grey.dtype, grey.device).vectors / scale
    across, down = (2 * lags.select(1, 0) + 1) / _WINDOW, (4 * lags.select(1, 1) + 2) / _WINDOW - 1
    grid = torch.stack([across, down], 1).expand(len(grey), 1, -1, -1)
    is_inside = (lags.norm(dim=1) < _WINDOW / 2).to(grey)
    return F.grid_sample(half, grid, align_corners=False).squeeze(2) * -is_inside


def cepstral_dips(image: Tensor) -> tuple[Tensor, Tensor]:
    """The depth of the cepstrum at each of ``candidate_lags``, in windows of 48 pixels and of 96 halved.

    Args:
        image: (B, C, H, W), with sides that are multiples of ``CELL``.

    Returns:
        Two (B, cells, K) tensors, with the cells row by row.
    """
    grey = to_grey(image)
    return _dips(grey, 1), _dips(grey, 2)
