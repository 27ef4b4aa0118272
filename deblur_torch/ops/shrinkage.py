"""The proximal map of ``|w|^p``, read from a look-up table.

After Krishnan and Fergus, "Fast image deconvolution using hyper-Laplacian priors". The minimiser of
``weight |w|^p + (w - v)^2 / 2`` is ``v`` times a gain that depends only on
``u = |v|^(2 - p) / (|v|^(2 - p) + weight)``. Since u lies in [0, 1], one table serves every weight and
every magnitude.

For p < 1 the exact gain jumps from 0 to ``2 (1 - p) / (2 - p)`` at a threshold. A solver's result depends on
its weights partly through the values that cross that jump. A step gives them no gradient, and a step one
table cell wide gives a few of them an enormous one. So the table crosses the jump on a ramp, which for
p = 0.8 spans 2 % of the threshold on either side. Outside the ramp the gain is exact.
"""

import torch
from torch import Tensor

from deblur_torch.ops.constants import cached_constant

_TABLE_SIZE, _BISECTIONS = 4096, 50
_TINY = 1e-12
_RAMP_SLOPE = 32.0
"""The gain's slope against u on the ramp. It sets the ramp's width, 2 % of the threshold at p = 0.8."""


@cached_constant
def shrinkage_table(
    exponent: float, size: int, dtype: torch.dtype, device: torch.device, exact: bool = False
) -> Tensor:
    """The gain at ``size`` evenly spaced values of u from 0 to 1, for an exponent in (0, 2].

    ``exact`` keeps the jump, as Krishnan and Fergus do; gradients through such a table are erratic.
    """
    if not 0 < exponent <= 2:
        raise ValueError(f"exponent must lie in (0, 2], got {exponent}")
    u = torch.linspace(0, 1, size, dtype=torch.float64).clamp(_TINY, 1 - _TINY)
    jump, ramp = 0.0, torch.ones_like(u)
    if exponent < 1:
        jump = 2 * (1 - exponent) / (2 - exponent)
        threshold = 1 / (1 + (1 - jump) * jump ** (1 - exponent) / exponent)
        ramp = u > threshold if exact else (0.5 + (u - threshold) * _RAMP_SLOPE / jump).clamp(0, 1)
        u = u.clamp_min(threshold)
    weight = (1 - u) / u
    # The cost of a gain is convex from the jump's height up, so its slope has one root there.
    low, high = torch.full_like(u, jump), torch.ones_like(u)
    for _ in range(_BISECTIONS):
        gain = (low + high) / 2
        rising = weight * exponent * gain ** (exponent - 1) + gain > 1
        low, high = torch.where(rising, low, gain), torch.where(rising, gain, high)
    return (low * ramp).to(dtype).to(device)


def table_for(exponent: float, like: Tensor) -> Tensor | None:
    """The table that ``shrink`` reads by default. None for soft thresholding, which needs none."""
    return None if exponent == 1 else shrinkage_table(float(exponent), _TABLE_SIZE, like.dtype, like.device)


def interpolate_table(table: Tensor, position: Tensor) -> Tensor:
    """Read a 1-D table linearly at positions in [0, 1]. Gradients reach both arguments."""
    scaled = position * (len(table) - 1)
    index = scaled.detach().flatten().int().clamp(0, len(table) - 2)
    start = table.index_select(0, index).view(scaled.shape)
    slope = table.diff().index_select(0, index).view(scaled.shape)
    return torch.addcmul(start, scaled - index.view(scaled.shape), slope)


def shrink(values: Tensor, weight: float | Tensor, exponent: float, table: Tensor | None = None) -> Tensor:
    """The proximal map ``argmin_w weight |w|^exponent + (w - values)^2 / 2``, element by element.

    It is read from a table, after Krishnan and Fergus, "Fast image deconvolution using hyper-Laplacian
    priors". Under an exponent of 1, a narrow ramp replaces the jump at the threshold, so that the result is
    continuous. Gradients reach the values, the weight and the table, but not the exponent.

    Args:
        values: of any shape.
        weight: zero or more; it broadcasts against ``values``.
        exponent: in (0, 2]. 1 is soft thresholding.
        table: (N,) gains in place of ``shrinkage_table``'s, such as tuned ones.

    Returns:
        The minimisers, shaped like ``values``.

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import shrink
        >>> shrink(torch.tensor([-3.0, 0.5]), 1.0, exponent=1).tolist()
        [-2.0, 0.0]
    """
    table = table_for(exponent, values) if table is None else table
    if table is None:
        return values.sign() * (values.abs() - weight).clamp_min(0)
    strength = (values.abs().clamp_min(_TINY).log() * (2 - exponent)).exp()
    return values * interpolate_table(table.to(values), strength / (strength + weight))
