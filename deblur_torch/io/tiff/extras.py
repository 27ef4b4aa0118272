"""What a TIFF holds besides colours and alpha: further bands, its place on the map, and instruments' text."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import tifffile
from PIL.TiffTags import ASCII
from tifffile import EXTRASAMPLE

from deblur_torch.io.directories import Directory, read_directory
from deblur_torch.io.exif import DESCRIPTIVE_TAGS
from deblur_torch.io.formats import TIFF
from deblur_torch.io.photo import Extras, Raster
from deblur_torch.io.samples import full_scale

_NO_DATA, _XMP, _INK_NAMES, _LAYERS = 42113, 700, 333, 37724
_NAMES = {
    **dict.fromkeys((33550, 33922, 34264, 34735, 34736, 34737, 50844), "georeferencing"),
    **dict.fromkeys((286, 287, 297), "position"),
    42112: "GDAL metadata",
    _NO_DATA: "no-data value",
}
"""The tags that are kept besides those of text. An unknown tag of numbers may hold offsets."""
_ALPHA = (EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA)


@dataclass(frozen=True, eq=False, kw_only=True)
class TiffExtras(Extras):
    """A page's own tags and bands."""

    tags: Directory
    bands: np.ndarray
    """(H, W, N), upright: the samples that are neither colour nor alpha, such as near infrared."""
    labels: tuple[int, ...]
    """ExtraSamples, which has two more if three bands that are labelled grey were read as colour."""


def alpha_index(page: tifffile.TiffPage, colours: int) -> int | None:
    """Which sample is alpha. Without a label, one sample more than the colours is."""
    if not page.extrasamples:
        return colours if page.samplesperpixel == colours + 1 else None
    first = page.samplesperpixel - len(page.extrasamples)
    labelled = (index for index, label in enumerate(page.extrasamples, first) if label in _ALPHA)
    return next((index for index in labelled if index >= colours), None)


def unread_parts(page: tifffile.TiffPage) -> tuple[str, ...]:
    """In the user's words."""
    following = page.parent.pages[page.index + 1 : page.index + 2]
    has_mask = any(other.aspage().is_mask for other in following)
    return ("layers",) * (_LAYERS in page.tags) + ("mask page",) * has_mask


def no_data_of(extras: TiffExtras | None) -> float | None:
    """GDAL's value for a sample that was not measured."""
    with suppress(ValueError):
        return float(((extras and extras.tags.data(_NO_DATA)) or b"").strip(b"\0 "))
    return None


def read_extras(file: BinaryIO, page: tifffile.TiffPage, bands: np.ndarray) -> TiffExtras | None:
    """None if the page has nothing of the kind."""
    texts = {tag.code for tag in page.tags if tag.dtype == ASCII} - {*DESCRIPTIVE_TAGS, _XMP, _INK_NAMES}
    tags = read_directory(file, texts | {*_NAMES}, page.offset)
    tags.children.clear()
    names = [_NAMES.get(tag, "text tags") for tag in tags.entries] + ["further bands"] * bool(bands.size)
    labels = tuple(EXTRASAMPLE.UNASSALPHA if label in _ALPHA else 0 for label in page.extrasamples)
    if not (names or 0 in labels):
        return None
    return TiffExtras(
        format_name=TIFF.name,
        names=tuple(dict.fromkeys(names)),
        size=bands.shape[:2],
        tags=tags,
        bands=bands,
        labels=labels,
    )


def with_bands(raster: Raster) -> tuple[np.ndarray, tuple[Any, ...]]:
    """All of a page's (H, W, C) samples, and the labels of those after the grey or the three colours."""
    samples, extras = raster.samples, raster.metadata.extras
    colours, has_alpha = 3 if samples.shape[2] > 2 else 1, samples.shape[2] % 2 == 0
    if not isinstance(extras, TiffExtras):
        return samples, (EXTRASAMPLE.UNASSALPHA,) * has_alpha
    bands, total = extras.bands, samples.shape[2] + extras.bands.shape[2]
    if samples.dtype.kind == "u" and bands.dtype != samples.dtype:
        bands = np.rint(np.clip(bands / full_scale(bands), 0, 1) * full_scale(samples))
    labels = extras.labels
    if total - len(labels) not in (1, colours) or (EXTRASAMPLE.UNASSALPHA in labels) != has_alpha:
        labels = (EXTRASAMPLE.UNASSALPHA,) * has_alpha + (0,) * bands.shape[2]
    before = labels[len(labels) - total + colours :].index(EXTRASAMPLE.UNASSALPHA) if has_alpha else 0
    parts = [samples[..., :colours], bands[..., :before], samples[..., colours:], bands[..., before:]]
    return np.concatenate(parts, 2, dtype=samples.dtype, casting="unsafe"), labels
