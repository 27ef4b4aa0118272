"""Where a kernel's mass lies, and moving kernels between grids. Kernels are (B, 1, h, w)."""

import math
from numbers import Integral

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.windows import cubic_weights

_TAIL = 0.005
_COARSEST_SIZE = 5
_BRIGHT_TAP = 0.2
_FAINTEST_TRAIL, _HEAVY_PART = 0.02, 0.25


def normalise(kernel: Tensor) -> Tensor:
    """Scale to a sum of 1. An empty kernel becomes a delta."""
    kernel = kernel + 1e-12 * frame(kernel.new_ones(1, 1, 1, 1), kernel.shape[-1])
    return kernel / kernel.sum((2, 3), keepdim=True)


def delta(size: int, like: Tensor) -> Tensor:
    """No blur, once for each image of ``like``."""
    return frame(like.new_ones(len(like), 1, 1, 1), size)


def frame(kernel: Tensor, size: int) -> Tensor:
    """Pad or cut to (size, size), keeping the centre at ``size // 2``."""
    height, width = kernel.shape[-2:]
    top, left = size // 2 - height // 2, size // 2 - width // 2
    return F.pad(kernel, (left, size - width - left, top, size - height - top))


def offsets(size: int, like: Tensor) -> Tensor:
    """Each tap's distance from the centre."""
    return torch.arange(size, dtype=like.dtype, device=like.device) - size // 2


def _profiles(kernel: Tensor) -> Tensor:
    """The mass of each row and of each column of a square kernel, (B, 2, size)."""
    return torch.cat([kernel.sum(3), kernel.sum(2)], 1)


def centroid(kernel: Tensor) -> Tensor:
    """The centre of mass of a square kernel, (B, 2) as (down, right) from its centre."""
    return (_profiles(kernel) * offsets(kernel.shape[-1], kernel)).sum(2)


def bounds(kernel: Tensor, tail: float = _TAIL) -> tuple[Tensor, Tensor]:
    """The least and the greatest offsets, each (B, 2), beyond which only ``tail`` of the mass lies."""
    profiles, size = _profiles(kernel), kernel.shape[-1]
    before, after = (
        (1 - profile.cumsum(2) / tail).clamp(0, 1).sum(2) for profile in (profiles, profiles.flip(2))
    )
    return before - size // 2, (size - 1) // 2 - after


def extent(kernel: Tensor, tail: float = _TAIL) -> Tensor:
    """The longer side (B,) of the box that holds all but the tails of a square kernel; 0 for a delta."""
    low, high = bounds(kernel, tail)
    return (high - low).amax(1)


def resample(kernel: Tensor, size: int, zoom: float | Tensor, centre: Tensor | None = None) -> Tensor:
    """Magnify a square kernel by ``zoom`` about ``centre`` (B, 2) onto a (size, size) grid, bilinearly."""
    centre = kernel.new_zeros(len(kernel), 2) if centre is None else centre
    zoom = zoom.view(-1, 1, 1, 1) if isinstance(zoom, Tensor) else kernel.new_full((), zoom)
    positions = centre.view(-1, 2, 1, 1) + offsets(size, kernel).unsqueeze(1) / zoom
    distances = (positions - offsets(kernel.shape[-1], kernel)).abs()
    rows, columns = (1 - distances * zoom.clamp(max=1)).relu().split(1, 1)
    return normalise(rows @ kernel @ columns.mT)


def span_of(kernel: Tensor) -> float:
    """The length of one kernel without its faintest tenth, in pixels."""
    return extent(frame(kernel.detach(), max(kernel.shape[-2:])), 0.05).item()


def rescale_kernel(kernel: Tensor, scale: float, size: int | None = None) -> Tensor:
    """The same blur for a picture resized by ``scale``, on a grid of ``size`` or the least that holds it."""
    if scale == 1:
        return kernel
    side = max(kernel.shape[-2:])
    return resample(frame(kernel, side), size or math.ceil(side * scale) | 1, scale)


def recentre(kernel: Tensor, size: int, zoom: float | Tensor) -> Tensor:
    """``resample`` about the centre of mass, or as near to it as leaves a long tail inside the grid."""
    low, high = bounds(kernel)
    reach = (size // 2 - 1) / (zoom.view(-1, 1) if isinstance(zoom, Tensor) else zoom)
    slack = (reach - (high - low) / 2).relu()
    middle = (low + high) / 2
    return resample(kernel, size, zoom, middle + (centroid(kernel) - middle).clamp(-slack, slack))


def centre_and_trim(kernel: Tensor, limit: int) -> Tensor:
    """One kernel moved by whole pixels onto its centre of mass, in the least odd frame up to ``limit``.

    A kernel that is off centre moves the restored photo. This waits for the device.
    """
    kernel = frame(kernel, max(kernel.shape[-2:]) | 1)
    low, high = (bound.round() for bound in bounds(kernel.detach(), 1e-3))
    room = (limit - 1) // 2
    centre = centroid(kernel.detach()).round().clamp(high - room, low + room)
    reach = int(torch.maximum(high - centre, centre - low).max())
    return resample(kernel, 2 * min(reach, room) + 1, 1, centre)


def is_movable(kernel: Tensor) -> Tensor:
    """(B, 1): whether no tap has over a fifth of the mass. Moving by a fraction of a pixel smears that."""
    return kernel.amax((2, 3)) < _BRIGHT_TAP


def centre_finely(kernel: Tensor, beyond: Tensor | float = 0.0) -> Tensor:
    """A square kernel moved by the last fraction of a pixel onto its centre of mass, by cubic interpolation.

    The origin goes further by ``beyond``, (B, 2) as (down, right). A kernel stays unless it ``is_movable``.
    """
    shift = centroid(kernel.detach())
    return shifted(kernel, (shift * (shift.abs() <= 0.5) + beyond) * is_movable(kernel))


def shifted(kernel: Tensor, centre: Tensor) -> Tensor:
    """A square kernel moved so that ``centre``, (B, 2) as (down, right), is its origin, bicubically."""
    taps = offsets(kernel.shape[-1], kernel)
    rows, columns = cubic_weights(centre.view(-1, 2, 1, 1) + taps.unsqueeze(1) - taps).split(1, 1)
    return normalise((rows @ kernel @ columns.mT).relu())


def prune(kernel: Tensor, share: float) -> Tensor:
    """Fade out the taps whose neighbourhood has under ``share`` of the brightest neighbourhood's mass."""
    local = F.avg_pool2d(kernel, 3, 1, 1) if kernel.shape[-1] >= 3 else kernel
    return normalise(kernel * (2 * local / (share * local.amax((2, 3), keepdim=True)) - 1).clamp(0, 1))


def _dilate(mask: Tensor) -> Tensor:
    return F.max_pool2d(F.max_pool2d(mask, (7, 1), 1, (3, 0)), (1, 7), 1, (0, 3))


def drop_specks(kernel: Tensor) -> Tensor:
    """Keep the parts of a kernel with much mass, and all that is within a few pixels of a kept part.

    A shake is one path, so a faint trail that touches it is real and a speck as bright as that is not.
    """
    taps = F.pad(kernel.detach(), (4, 4, 4, 4))
    local, wide = F.avg_pool2d(taps, 3, 1, 1), F.avg_pool2d(F.avg_pool2d(taps, (9, 1), 1), (1, 9), 1)
    lit = F.pad((local > _FAINTEST_TRAIL * local.amax((2, 3), keepdim=True)).to(kernel), (-4, -4, -4, -4))
    reached = lit * (wide > _HEAVY_PART * wide.amax((2, 3), keepdim=True))
    for _ in range(kernel.shape[-1] // 4):
        reached = lit * _dilate(reached)
    return normalise(kernel * _dilate(reached))


def check_size(size: int, image: Tensor, name: str = "size") -> None:
    """Refuse a kernel size that is not a positive whole number, or that the image cannot hold."""
    if isinstance(size, bool) or not isinstance(size, Integral) or size < 1:
        raise ValueError(f"{name} must be a whole number of pixels, at least 1, got {size!r}")
    if size > min(image.shape[-2:]):
        raise ValueError(
            f"the kernel ({size}x{size}) is larger than the image ({image.shape[-1]}x{image.shape[-2]})"
        )


def odd_within(size: int) -> int:
    """The largest odd number up to ``size``, and at least 1."""
    return max(size - 1, 0) | 1


def pyramid_scales(size: int) -> list[float]:
    """Steps of sqrt(2) up to 1, from the scale at which a kernel of ``size`` has about five pixels."""
    levels = max(0, round(2 * math.log2(size / _COARSEST_SIZE)))
    return [2 ** (-level / 2) for level in range(levels, -1, -1)]


def size_at(size: int, scale: float) -> int:
    """The odd size that holds a kernel of ``size`` at ``scale``."""
    return math.ceil(size * scale - 1e-6) | 1
