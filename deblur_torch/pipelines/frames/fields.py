"""Interlaced frames, whose even and odd lines were exposed at different times."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.ops.pyramid import resize
from deblur_torch.pipelines.frames.default import Picture, restore_shot
from deblur_torch.pipelines.frames.helping import Settings
from deblur_torch.pipelines.result import Region, Restoration


def field_of(planes: Tensor, parity: int, dim: int) -> Tensor:
    """Every other line along ``dim``: 2 for rows, or 3 for the columns of a video that was turned."""
    return planes[:, :, parity::2] if dim == 2 else planes[..., parity::2]


def both_fields(image: Tensor, dim: int) -> Tensor:
    """A (1, C, H, W) frame as a batch of its two fields, without a last odd line."""
    return torch.cat(
        [field_of(image, parity, dim).narrow(dim, 0, image.shape[dim] // 2) for parity in (0, 1)]
    )


def _woven(even: Tensor, odd: Tensor, dim: int) -> Tensor:
    lines = odd.shape[dim]
    pairs = torch.stack([even.narrow(dim, 0, lines), odd], dim + 1).flatten(dim, dim + 1)
    return torch.cat([pairs, even.narrow(dim, lines, even.shape[dim] - lines)], dim)


def _in_frame(region: Region, like: Tensor, dim: int) -> Region:
    """A field's region in the pixels of the frame."""
    shape = [2 * side - 1 if axis == dim else side for axis, side in enumerate(region.kernel.shape)]
    kernel, mask = resize(region.kernel, shape), resize(region.mask.to(like), like.shape) > 0
    return replace(region, mask=mask, kernel=kernel / kernel.sum(), length=None, angle=None)


def woven(even: Restoration, odd: Restoration, dim: int) -> Restoration:
    """The result for a frame, from those for its fields. The regions are of the field that changed more."""
    image = _woven(even.image, odd.image, dim)
    main = max(even, odd, key=lambda result: sum(int(x.mask.sum()) for x in result.regions if x.restored))
    field = confidence = defocus = None
    if even.field is not None and odd.field is not None:
        streak, bend, uncertainty = (_woven(a, b, dim) for a, b in zip(even.field, odd.field, strict=True))
        stretch = image.new_tensor([1, 2] if dim == 2 else [2, 1]).view(1, 2, 1, 1)
        field = BlurField(streak * stretch, bend * stretch, uncertainty)
    if even.confidence is not None and odd.confidence is not None:
        confidence = _woven(even.confidence, odd.confidence, dim)
    if even.defocus is not None and odd.defocus is not None:
        defocus = _woven(even.defocus, odd.defocus, dim)
    mask, blur_map = _woven(even.mask, odd.mask, dim), _woven(even.blur_map, odd.blur_map, dim)
    regions = [_in_frame(region, mask, dim) for region in main.regions]
    return Restoration(image, mask, blur_map, regions, main.scenes, field, confidence, defocus, main.remarks)


def restore_interlaced(
    pictures: Iterable[Picture], is_pan: bool, settings: Settings, dim: int
) -> Iterator[Restoration]:
    """As ``restore_shot``. The even fields are one sequence, and the odd ones another."""
    # Not itertools.tee, which lets go of its items only in blocks of 57.
    frames, waiting = iter(pictures), (deque[Picture](), deque[Picture]())

    def fields(parity: int) -> Iterator[Picture]:
        while True:
            for picture in islice(frames, int(not waiting[parity])):
                for queue in waiting:
                    queue.append(picture)
            if not waiting[parity]:
                return
            photo, valid = waiting[parity].popleft()
            yield field_of(photo, parity, dim), None if valid is None else field_of(valid, parity, dim)

    def results(parity: int) -> Iterator[Restoration]:
        mask = None if settings.mask is None else field_of(settings.mask, parity, dim)
        return restore_shot(fields(parity), is_pan, replace(settings, mask=mask))

    return (woven(even, odd, dim) for even, odd in zip(results(0), results(1), strict=True))
