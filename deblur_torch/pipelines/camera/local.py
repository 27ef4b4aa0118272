"""A blur that differs across the frame, as under rotation or with depth: a kernel for each of some tiles."""

import itertools
import math
from collections.abc import Callable, Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.estimation.support import centre_and_trim, centre_finely, frame, odd_within
from deblur_torch.ops import to_linear
from deblur_torch.ops.modules import with_known
from deblur_torch.pipelines.camera.blur import FrameBlur
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.stages import Stage

Undo = Callable[[Tensor, FrameBlur], Tensor]

_GROWTH = 8
"""A tile's kernel may be this many pixels larger than the frame's."""


def _spans(side: int, count: int, margin: int) -> list[slice]:
    """``count`` equal parts, each widened by ``margin`` on both sides, or moved inwards instead."""
    length = min(side // count + 2 * margin, side)
    centres = ((index + 0.5) * side / count for index in range(count))
    starts = (min(max(round(centre - length / 2), 0), side - length) for centre in centres)
    return [slice(start, start + length) for start in starts]


def _fades(side: int, count: int, width: int, like: Tensor) -> Tensor:
    """(count, side): each part's weight, which crosses over to the next in ``width`` pixels."""
    position = torch.arange(side, dtype=like.dtype, device=like.device) + 0.5
    risen = [((position - index * side / count) / width + 0.5).clamp(0, 1) for index in range(1, count)]
    return -torch.stack([torch.ones_like(position), *risen, torch.zeros_like(position)]).diff(dim=0)


def _counts(image: Tensor, side: float, most: int) -> list[int]:
    return [min(max(round(length / side), 1), most) for length in image.shape[-2:]]


def _blended(
    image: Tensor,
    mask: Tensor | None,
    counts: Sequence[int],
    fade: int,
    size: int,
    restore: Callable[[Tensor, Tensor | None], Tensor],
) -> Tensor:
    """Each tile restored on its own, with a margin for a kernel of ``size``, and faded into the next."""
    rows, columns = (
        list(zip(_spans(side, count, (fade + size) // 2), _fades(side, count, fade, image), strict=True))
        for side, count in zip(image.shape[-2:], counts, strict=True)
    )
    restored = torch.zeros_like(image)
    for (down, by_row), (across, by_column) in itertools.product(rows, columns):
        tile, inside = image[..., down, across], None if mask is None else mask[..., down, across]
        restored[..., down, across] += by_row[down].unsqueeze(1) * by_column[across] * restore(tile, inside)
    return restored


def restore_in_tiles(
    image: Tensor, mask: Tensor | None, blur: FrameBlur, refiner: Stage, undo: Undo, limits: CameraLimits
) -> Tensor | None:
    """One photo at the blur's scale, restored by kernels refined from the frame's. None if it is too small.

    Every kernel is centred on its mass, so the tiles show the scene at the camera's mean pose, and meet.
    """
    size = blur.kernel.shape[-1] + _GROWTH | 1
    least = max(limits.tile_side, limits.tile_in_kernels * blur.span())
    counts = _counts(image, least, limits.most_tiles)
    if counts[0] * counts[1] < 4:
        return None
    refiner = with_known(refiner, start_scale=1) if blur.span() > limits.long_span else refiner

    def restore(tile: Tensor, inside: Tensor | None) -> Tensor:
        room = odd_within(min(size, *tile.shape[-2:]))
        light, start = to_linear(tile.detach(), blur.gamma), frame(blur.kernel.detach(), room)
        kernel = refiner(light, size=room, mask=inside, start=start, rounds=limits.tile_rounds)
        kernel = centre_finely(centre_and_trim(kernel, min(tile.shape[-2:])))
        return undo(tile, blur._replace(kernel=kernel))

    return _blended(image, mask, counts, round(least / 8), size, restore)


def restore_in_disks(
    image: Tensor, mask: Tensor | None, disk: FrameBlur, estimator: Stage, undo: Undo, limits: CameraLimits
) -> Tensor | None:
    """The same for defocus, whose radius follows the depth. One number needs only a small tile."""
    least = max(limits.disk_tile_side, limits.tile_in_kernels * disk.span())
    counts = _counts(image, least, limits.most_disk_tiles)
    if counts[0] * counts[1] < 4:
        return None
    usual = math.sqrt(1 / (math.pi * float(disk.kernel.square().sum())))

    def restore(tile: Tensor, inside: Tensor | None) -> Tensor:
        radius = estimator(to_linear(tile.detach(), disk.gamma), inside)
        is_likely = usual / limits.radius_range < radius < usual * limits.radius_range
        return undo(tile, disk._replace(kernel=disk_kernel(radius)) if is_likely else disk)

    return _blended(image, mask, counts, round(least / 2), disk.kernel.shape[-1] + _GROWTH, restore)
