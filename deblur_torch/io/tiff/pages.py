"""Finding the pictures of a TIFF, and whether the file holds all that it announces."""

import math
from typing import BinaryIO

import tifffile

from deblur_torch.io.directories import directory_chain
from deblur_torch.io.formats import MAX_PICTURES, UnusableFileError, check_count, check_size, cut_short

Plane = tuple[int, int | None]
"""A picture's page, and where its samples start if it has no page of its own, as in ImageJ's large files."""


def open_tiff(file: BinaryIO) -> tifffile.TiffFile:
    """Without tifffile's guesses at the pages of ScanImage's files, which would hide a cut."""
    file.seek(0)
    return tifffile.TiffFile(file, is_scanimage=False)


def is_picture(page: tifffile.TiffPage) -> bool:
    """Thumbnails, pyramids and masks are not."""
    return not (page.is_reduced or page.is_mask)


def _is_whole(page: tifffile.TiffPage) -> bool:
    # tifffile would fill missing strips with black.
    check_size(page.imagewidth, page.imagelength)
    ends = [start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=False)]
    return len(ends) >= math.prod(page.chunked) and max(ends) <= page.parent.filehandle.size


def _announced(tiff: tifffile.TiffFile, pages: int) -> int:
    """How many pictures the first page's description promises."""
    first = tiff.pages.first
    if pages == 1 and (first.is_shaped or first.is_stk) and tiff.series[0].is_truncated:
        return tiff.series[0].size // first.size
    return (tiff.imagej_metadata or {}).get("images", 1)


def planes_of(file: BinaryIO) -> list[Plane]:
    """Every picture. A file that is cut short is refused before any is decoded."""
    count, has_end = directory_chain(file, MAX_PICTURES + 1)
    check_count(count)
    if not count:
        raise UnusableFileError("the image is truncated or damaged")
    with open_tiff(file) as tiff:
        pages = (tiff.pages[index].aspage() for index in range(count))
        whole = {index: _is_whole(page) for index, page in enumerate(pages) if is_picture(page)}
        whole = whole or {0: _is_whole(tiff.pages.first)}
        first, announced = tiff.pages.first, _announced(tiff, len(whole) if has_end else 0)
        check_count(announced)
        if announced <= len(whole):
            if not (has_end and all(whole.values())):
                raise cut_short(sum(whole.values()), len(whole) if has_end else None)
            return [(index, None) for index in whole]
        start = first.dataoffsets[0]
        held = (tiff.filehandle.size - start) // first.nbytes if first.is_final else sum(whole.values())
        if held < announced:
            raise cut_short(held, announced)
        if len(whole) > 1 and tiff.pages[1].aspage().offset < start + announced * first.nbytes:
            raise cut_short(sum(whole.values()), announced)
        return [(0, start + index * first.nbytes) for index in range(announced)]
