"""Writing a TIFF of many pages, one at a time, with the calibration of the file that they came from."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
import tifffile
from PIL.ExifTags import Base
from PIL.TiffTags import ASCII, BYTE, UNDEFINED
from tifffile import PHOTOMETRIC

from deblur_torch.io.directories import Directory, read_directory
from deblur_torch.io.photo import Raster
from deblur_torch.io.tiff.codec import LARGEST_FILE, has_lookup_table, tags_to_write
from deblur_torch.io.tiff.descriptions import for_copy
from deblur_torch.io.tiff.extras import TiffExtras, with_bands
from deblur_torch.io.tiff.pages import is_picture, open_tiff

# ImageJ's labels, lookup tables and overlays.
_COPIED_TAGS = (50838, 50839)


def _extra_tags(tags: Directory, once: bool) -> list[tuple[int, int, None, bytes, bool]]:
    return [(tag, kind, None, data, once) for tag, (kind, data) in tags.entries.items() if data]


def _options(raster: Raster, labels: tuple[int, ...], channels: int, order: str) -> dict[str, Any]:
    """tifffile's arguments for what a page says of itself."""
    tags, extras = tags_to_write(raster.metadata), raster.metadata.extras
    x, y = (tags.numbers(tag) for tag in (Base.XResolution, Base.YResolution))
    has_resolution = len(x) == len(y) == 2 and all(x + y)
    own = (Base.ImageDescription, Base.Software, Base.InterColorProfile)
    description, software, profile = (tags.entries.pop(tag, (0, b""))[1] for tag in own)
    texts = {tag: entry for tag, entry in tags.entries.items() if entry.kind in (ASCII, BYTE, UNDEFINED)}
    texts |= extras.tags.entries_in(order) if isinstance(extras, TiffExtras) else {}
    return {
        "photometric": PHOTOMETRIC.RGB if channels - len(labels) == 3 else PHOTOMETRIC.MINISBLACK,
        "extrasamples": labels or None,
        "planarconfig": "contig" if channels > 1 else None,
        "resolution": (x, y) if has_resolution else None,
        "resolutionunit": (*tags.numbers(Base.ResolutionUnit), None)[0] if has_resolution else None,
        "description": description.rstrip(b"\0") or None,
        "software": software.rstrip(b"\0") or False,
        "iccprofile": profile or None,
        "extratags": _extra_tags(Directory(entries=texts), once=False),
        "metadata": None,
    }


def _calibration(source: Path, page: tifffile.TiffPage, name: str, raster: Raster) -> dict[str, Any]:
    """The arguments that carry over what the first page says of the whole stack."""
    with source.open("rb") as file:
        tags = read_directory(file, (Base.ImageDescription, *_COPIED_TAGS), page.offset)
    description = tags.entries.pop(Base.ImageDescription, (0, b""))[1].rstrip(b"\0")
    description = for_copy(description, (source.name, name), (np.dtype(page.dtype), raster.samples.dtype))
    options: dict[str, Any] = {
        "description": description or None,
        "extratags": _extra_tags(tags, once=True),
    }
    if has_lookup_table(page) and raster.samples.dtype == page.dtype:
        options |= {"photometric": page.photometric, "colormap": page.colormap}
    return options


def _pixels(samples: np.ndarray, planar: bool) -> np.ndarray:
    return samples[..., 0] if samples.shape[2] == 1 else samples.transpose(2, 0, 1) if planar else samples


def encode_all(file: BinaryIO, name: str, rasters: Iterable[Raster], source: Path | None) -> None:
    """Write the pages of a TIFF that will be called ``name``. ``source`` is the TIFF that they stand for."""
    pages: Iterator[Raster] = iter(rasters)
    first = next(pages)
    size, whole = first.samples.nbytes * first.metadata.frames, {}
    order: Literal["<", ">"] = "<"
    is_contiguous = is_planar = False
    with ExitStack() as files:
        if source is not None:
            tiff = files.enter_context(open_tiff(files.enter_context(source.open("rb"))))
            pictures = (other.aspage() for other in tiff.pages if is_picture(other.aspage()))
            page = next(pictures, tiff.pages.first)
            order, whole = tiff.byteorder, _calibration(source, page, name, first)
            # ImageJ expects each plane right after the last, and the descriptions fix the order of the axes.
            is_contiguous, is_planar = tiff.is_imagej, page.axes[0] == "S"
            size = max(size, sum(other.aspage().size for other in tiff.pages) * first.samples.itemsize)
    with tifffile.TiffWriter(file, bigtiff=size > LARGEST_FILE, byteorder=order, ome=False) as writer:
        for index, raster in enumerate(itertools.chain([first], pages)):
            samples, labels = with_bands(raster)
            options = _options(raster, labels, samples.shape[2], order)
            if whole and (index == 0 or is_contiguous):
                options |= whole | {"extratags": options["extratags"] + whole["extratags"]}
            if is_planar and options["planarconfig"]:
                options["planarconfig"] = "separate"
            writer.write(_pixels(samples, is_planar), contiguous=is_contiguous, **options)
