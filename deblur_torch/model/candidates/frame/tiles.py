"""A grid of equal, overlapping tiles as one batch, for a blur that differs across the frame."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.tiles import Tiling
from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.estimation import estimate_defocus
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import centroid, shifted
from deblur_torch.model.candidates.frame.views import Views, chosen
from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.moments import streak_axes

_ROUNDS = 2
_RADIUS_RANGE = 1.8
"""A tile keeps the frame's radius unless its own is within this factor of it."""


def _tiling(side: int, size: int, usual: int, most: int, fade: int) -> Tiling:
    count = min(max(round(side / usual), 2), most)
    length = min(side // count + fade + size // 2, side)
    centres = ((index + 0.5) * side / count for index in range(count))
    starts = tuple(min(max(round(centre - length / 2), 0), side - length) for centre in centres)
    return Tiling(length, starts, 3 * fade // 2)


def in_turns(operator: Callable[..., Tensor], count: int, *batches: Tensor) -> Tensor:
    """The operator on batches of tiles. On a CPU it takes ``count`` at a time, since those fit the cache."""
    if is_tracing() or not batches[0].is_cpu:
        return operator(*batches)
    return torch.cat([operator(*part) for part in zip(*(each.split(count) for each in batches), strict=True)])


class TileGrid:
    """From 2 to ``most`` tiles of about the ``usual`` side along each side, for kernels of ``size``.

    Neighbours share ``fade`` pixels beyond their kernels' margins, and cross over in half of those.
    """

    def __init__(self, shape: Sequence[int], size: int, usual: int, most: int, fade: int = 32) -> None:
        self.shape = shape[-2], shape[-1]
        self.rows, self.columns = (_tiling(side, size, usual, most, fade) for side in self.shape)
        self.count = len(self.rows.starts) * len(self.columns.starts)

    def cut(self, planes: Tensor) -> Tensor:
        """(B, C, H, W) to (count B, C, h, w), tile by tile."""
        strips = [planes.narrow(2, top, self.rows.length) for top in self.rows.starts]
        return torch.cat(
            [strip.narrow(3, left, self.columns.length) for strip in strips for left in self.columns.starts]
        )

    def observed(self, views: Views, gamma: Tensor) -> Observation:
        """The tiles of each photo under its own (B,) gamma."""
        whole = chosen(gamma != views.gammas[0], *views.wholes)
        grey, inside, clipped, fitted = [self.cut(plane) for plane in whole[:4]]
        return Observation(grey, inside, clipped, fitted, whole.noise.repeat(self.count, 1, 1, 1))

    def blended(self, tiles: Tensor) -> Tensor:
        """The frame in which such tiles fade into one another."""
        parts, strips = list(tiles.chunk(self.count)), []
        for row, top in enumerate(self.rows.starts):
            placed = [
                F.pad(
                    parts.pop(0) * self.columns.fade(column, tiles),
                    (left, self.shape[1] - left - self.columns.length),
                )
                for column, left in enumerate(self.columns.starts)
            ]
            strip = torch.stack(placed).sum(0) * self.rows.fade(row, tiles).unsqueeze(1)
            strips.append(F.pad(strip, (0, 0, top, self.shape[0] - top - self.rows.length)))
        return torch.stack(strips).sum(0)


@torch.no_grad()
def refined_in_tiles(
    tiles: Observation, start: Tensor, corrector: Callable[[Observation, Tensor, int], Tensor]
) -> Tensor:
    """Each kernel keeps the centre of mass of ``start``, so the tiles show one camera pose, and meet."""
    kernels = in_turns(lambda *parts: corrector(Observation(*parts[1:]), parts[0], _ROUNDS), 2, start, *tiles)
    return shifted(kernels, centroid(kernels) - centroid(start))


@torch.no_grad()
def disks_in_tiles(tiles: Observation, start: Tensor) -> Tensor:
    """A disk for each tile, whose radius follows the depth."""
    usual, own = (
        streak_axes(start)[0] / 3**0.5,
        estimate_defocus(tiles.grey, tiles.known(), max_radius=start.shape[-1] / 2),
    )
    is_likely = (own < usual * _RADIUS_RANGE) & (own > usual / _RADIUS_RANGE)
    return torch.where(is_likely.view(-1, 1, 1, 1), disk_kernel(own, start.shape[-1]), start)
