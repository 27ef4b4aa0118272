"""Windows of a fixed size whose place and zoom are tensors, so that neither changes a shape."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor


def _counted(count: int, like: Tensor) -> Tensor:
    return torch.arange(count, dtype=like.dtype, device=like.device)


def _tent(gaps: Tensor) -> Tensor:
    return (1 - gaps.abs()).relu()


def cubic_weights(gaps: Tensor) -> Tensor:
    """The weights of samples at these distances in cubic convolution, as ``interpolate`` has them."""
    gaps = gaps.abs()
    near, far = (1.25 * gaps - 2.25) * gaps.square() + 1, -0.75 * (gaps - 1) * (gaps - 2).square()
    return torch.where(gaps < 1, near, far * (gaps < 2))


def _normalised(weights: Tensor) -> Tensor:
    return (weights / (weights.sum(-1, keepdim=True) + 1e-12)).unsqueeze(1)


class Window(NamedTuple):
    """One window in each of B photos. At a zoom of 1 it holds the photo's own pixels."""

    corner: Tensor
    """(B, 2): the top and left edge, in the photo's pixels."""
    zoom: Tensor
    """(B,): the window's pixels for each of the photo's."""
    shape: tuple[int, int]
    photo_shape: tuple[int, int]

    @classmethod
    def around(cls, centre: Tensor, zoom: Tensor, shape: Sequence[int], photo: Tensor) -> "Window":
        """The window about ``centre``, (B, 2) as row and column, moved into the frame as far as it fits."""
        corners = []
        for middle, side, full in zip(centre.unbind(1), shape, photo.shape[-2:], strict=True):
            reach = side / zoom
            corners.append(torch.minimum(middle - reach / 2, full - reach).relu().floor())
        return cls(torch.stack(corners, 1), zoom, (shape[0], shape[1]), (photo.shape[-2], photo.shape[-1]))

    def _positions(self, axis: int) -> Tensor:
        """(B, side): the middles of the window's pixels in the photo."""
        steps = (_counted(self.shape[axis], self.zoom) + 0.5) / self.zoom.unsqueeze(1)
        return self.corner.narrow(1, axis, 1) + steps

    def take(self, planes: Tensor) -> Tensor:
        """Cut the windows from (B, C, h, w) planes that cover the photo at any size.

        Sampling is bilinear and antialiased. Beyond the frame the edge pixels repeat.
        """
        matrices = []
        for axis, side in enumerate(planes.shape[-2:]):
            scale = side / self.photo_shape[axis]
            positions = (self._positions(axis) * scale - 0.5).clamp(0, side - 1).unsqueeze(2)
            steepness = (self.zoom / scale).clamp(max=1).view(-1, 1, 1)
            matrices.append(_normalised(_tent((positions - _counted(side, planes)) * steepness)))
        return matrices[0] @ planes @ matrices[1].mT

    def put(self, planes: Tensor) -> Tensor:
        """The (B, C, H, W) frame that holds the windows' planes, bicubically enlarged, and zero elsewhere."""
        matrices = []
        for axis, side in enumerate(self.shape):
            positions = _counted(self.photo_shape[axis], planes) + 0.5 - self.corner.narrow(1, axis, 1)
            positions = (positions * self.zoom.unsqueeze(1)).unsqueeze(2)
            weights = cubic_weights((positions - 0.5).clamp(0, side - 1) - _counted(side, planes))
            matrices.append(_normalised(weights * ((positions > 0) & (positions < side))))
        return matrices[0] @ planes @ matrices[1].mT

    def inside(self, margin: float = 0) -> Tensor:
        """(B, 1, h, w): rises from 0 to 1 at ``margin`` to twice as many window pixels from the far edges."""
        rows, columns = (
            (((full - self._positions(axis)) * self.zoom.unsqueeze(1) - margin) / (margin + 0.4)).clamp(0, 1)
            for axis, full in enumerate(self.photo_shape)
        )
        return (rows.unsqueeze(2) * columns.unsqueeze(1)).unsqueeze(1)
