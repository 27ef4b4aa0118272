"""Carrying EXIF from an input to its output, and turning pixels upright."""

import io
import struct
from contextlib import suppress

import numpy as np
from PIL.ExifTags import IFD, Base
from PIL.TiffTags import SHORT

from deblur_torch.io.directories import Directory, read_directory

# The rest of the first directory describes how the old file was laid out.
DESCRIPTIVE_TAGS = (
    *(Base.DocumentName, Base.ImageDescription, Base.Make, Base.Model, Base.Software, Base.DateTime),
    *(Base.Artist, Base.HostComputer, Base.Copyright, Base.Rating, Base.RatingPercent),
    *(Base.XResolution, Base.YResolution, Base.ResolutionUnit, Base.Orientation),
    *(Base.XPTitle, Base.XPComment, Base.XPAuthor, Base.XPKeywords, Base.XPSubject),
    *(Base.WhitePoint, Base.PrimaryChromaticities, Base.PrintImageMatching),
)
INCH, _CENTIMETRE = 2, 3
_SUBJECT_AREA, _SUBJECT_LOCATION = 0x9214, 0xA214
_PREFIX = b"Exif\0\0"
_JPEG_SEGMENT_BYTES = 65533


def parse_exif(data: bytes | None) -> Directory:
    """The tags in ``data`` that stay true of an edited picture."""
    return read_directory(io.BytesIO((data or b"").removeprefix(_PREFIX)), DESCRIPTIVE_TAGS)


def exif_bytes(tags: Directory) -> bytes | None:
    """The inverse of ``parse_exif``."""
    return _PREFIX + tags.to_bytes() if tags.entries or tags.children else None


def orientation_of(tags: Directory, otherwise: int = 1) -> int:
    """From 1 to 8. Anything else, such as the 0 that some phones write, counts as upright."""
    value = (*tags.numbers(Base.Orientation), otherwise)[0]
    return value if 1 <= value <= 8 else 1


def dpi_of(tags: Directory) -> tuple[float, float] | None:
    """The resolution along x and y, if it has a unit."""
    scale = {INCH: 1.0, _CENTIMETRE: 2.54}.get((*tags.numbers(Base.ResolutionUnit), INCH)[0])
    x, y = ((*tags.numbers(tag), 1, 0)[:2] for tag in (Base.XResolution, Base.YResolution))
    return (x[0] / x[1] * scale, y[0] / y[1] * scale) if scale and all(x + y) else None


def _flips(orientation: int) -> tuple[bool, bool]:
    """Whether rows and columns are reversed, once the axes of orientations 5 to 8 have been swapped."""
    return orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)


def upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    """A view of (H, W, C) samples with the orientation applied."""
    if orientation >= 5:
        samples = samples.swapaxes(0, 1)
    rows, columns = _flips(orientation)
    return samples[:: -1 if rows else 1, :: -1 if columns else 1]


def _move_subject(details: Directory, tag: int, orientation: int, height: int, width: int) -> None:
    """The tag holds a point, then perhaps a diameter, or a width and a height."""
    if not 2 <= len(numbers := details.numbers(tag)) <= 4:
        return
    x, y, *extent = numbers
    if orientation >= 5:
        x, y, extent = y, x, extent[::-1]
    rows, columns = _flips(orientation)
    moved = [width - 1 - x if columns else x, height - 1 - y if rows else y, *extent]
    kind = details.entries.pop(tag).kind
    with suppress(struct.error):  # A point outside the picture was stale already.
        details.set_numbers(tag, kind, moved)


def upright_exif(data: bytes | None, orientation: int, height: int, width: int) -> bytes | None:
    """EXIF for the picture that ``upright`` gave, which has this height and width."""
    tags = parse_exif(data)
    tags.entries.pop(Base.Orientation, None)
    details = tags.children.get(IFD.Exif, Directory())
    for tag in (_SUBJECT_AREA, _SUBJECT_LOCATION):
        _move_subject(details, tag, orientation, height, width)
    if orientation >= 5:
        tags.swap(Base.XResolution, Base.YResolution)
        details.swap(Base.ExifImageWidth, Base.ExifImageHeight)
        details.swap(Base.FocalPlaneXResolution, Base.FocalPlaneYResolution)
    return exif_bytes(tags)


def stored_exif(data: bytes | None, turn: int, orientation: int, height: int, width: int) -> bytes | None:
    """EXIF for an upright picture that ``turn`` gave this height and width, and ``orientation`` rights."""
    tags = parse_exif(upright_exif(data, turn, height, width))
    tags.set_numbers(Base.Orientation, SHORT, [orientation])
    return exif_bytes(tags)


def _tightly_packed(data: bytes | None) -> tuple[Directory, int]:
    """The tags with a maker's note that may move, and the bytes by which they exceed a JPEG segment."""
    tags = parse_exif(data)
    tags.children.get(IFD.Exif, Directory()).note_offset = None
    return tags, len(exif_bytes(tags) or b"") - _JPEG_SEGMENT_BYTES


def exif_fits_jpeg(data: bytes | None) -> bool:
    """Whether ``exif_for_jpeg`` keeps every tag."""
    return _tightly_packed(data)[1] <= 0


def exif_for_jpeg(data: bytes | None) -> bytes:
    """``data`` cut to the one segment that JPEG allows, by dropping the longest tags."""
    if not data or len(data) <= _JPEG_SEGMENT_BYTES:
        return data or b""
    tags, excess = _tightly_packed(data)
    directories = [tags, *tags.children.values()]
    directories += [inner for outer in directories[1:] for inner in outer.children.values()]
    leaves = [(len(entry.data), tag, at) for at in directories for tag, entry in at.entries.items()]
    for length, tag, directory in sorted(leaves, key=lambda leaf: -leaf[0]):
        if excess > 0:
            del directory.entries[tag]
            excess -= 12 + length * (length > 4)
    return exif_bytes(tags) or b""
