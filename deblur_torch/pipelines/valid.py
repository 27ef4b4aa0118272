"""Restoring only the valid pixels of a photo, and giving the others back as they came."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.pipelines.photos import each_photo
from deblur_torch.pipelines.result import Restoration
from deblur_torch.validity.default import given_or_found

OnePhoto = Callable[[Tensor, Tensor | None, Tensor | None, Tensor | None], Restoration]
"""From one photo, its mask, its kernel and its valid pixels (None if all are) to its result."""


def placed_in(
    image: Tensor, result: Restoration, rows: slice, columns: slice, is_valid: Tensor | None = None
) -> Restoration:
    """The result for a part of one photo as that of the whole. Pixels that are not valid stay too."""
    margins = (columns.start, image.shape[3] - columns.stop, rows.start, image.shape[2] - rows.stop)
    inside = F.pad(torch.ones_like(result.mask), margins) > 0 if is_valid is None else is_valid

    def placed(planes: Tensor) -> Tensor:
        return F.pad(planes, margins) * inside

    return replace(
        result,
        image=torch.where(inside, placed(result.image), image),
        mask=placed(result.mask),
        blur_map=placed(result.blur_map),
        regions=[replace(region, mask=placed(region.mask)) for region in result.regions],
        field=None if result.field is None else result.field.map(placed),
        confidence=None if result.confidence is None else placed(result.confidence),
        defocus=None if result.defocus is None else placed(result.defocus),
    )


def _within_valid(
    restore: OnePhoto, image: Tensor, mask: Tensor | None, kernel: Tensor | None, valid: Tensor
) -> Restoration:
    is_valid, can_branch = valid > 0, not is_tracing()
    if can_branch and is_valid.all():
        return restore(image, mask, kernel, None)
    if can_branch and not is_valid.any():
        nothing = torch.zeros_like(valid)
        return Restoration(image.clone(), nothing, nothing, [], ["sharp"], confidence=nothing)
    height, width = image.shape[-2:]
    whole = slice(0, height), slice(0, width)
    rows, columns = bounding_box(is_valid) if can_branch else whole
    if kernel is not None and (
        kernel.shape[-2] > rows.stop - rows.start or kernel.shape[-1] > columns.stop - columns.start
    ):
        rows, columns = whole

    def cut(planes: Tensor) -> Tensor:
        return planes.narrow(2, rows.start, rows.stop - rows.start).narrow(
            3, columns.start, columns.stop - columns.start
        )

    part, inside, mask = cut(image), cut(valid), None if mask is None else cut(mask)
    if can_branch and inside.all():
        result = restore(part, mask, kernel, None)
    else:
        result = restore(torch.where(inside > 0, part, fill_smoothly(part, inside)), mask, kernel, inside)
    return placed_in(image, result, rows, columns, is_valid)


def restore_each(
    restore: OnePhoto, image: Tensor, mask: Tensor | None, kernel: Tensor | None, valid: Tensor | None
) -> Restoration:
    """Run ``restore`` on each photo of a batch, cut to its valid pixels, with any holes smoothly filled.

    ``valid`` is the user's, or None for ``find_valid_pixels``.
    """
    photos = zip(each_photo(image, mask, kernel), given_or_found(valid, image).split(1), strict=True)
    one = partial(_within_valid, restore)
    return Restoration.joined([one(*given, inside) for given, inside in photos])
