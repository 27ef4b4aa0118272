"""Camera raw files, developed by LibRaw through the ``raw`` extra."""

import dataclasses
import io
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import imagecodecs
from PIL.ExifTags import IFD, Base
from PIL.TiffTags import UNDEFINED

from deblur_torch.io import pillow
from deblur_torch.io.directories import Directory, TagValue, read_directory
from deblur_torch.io.exif import DESCRIPTIVE_TAGS, dpi_of, exif_bytes, parse_exif
from deblur_torch.io.formats import UnusableFileError, check_size, import_extra
from deblur_torch.io.photo import Metadata, Raster
from deblur_torch.io.tiff.codec import read_tags

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
"""EXIF's number for each of LibRaw's flips."""
_D65 = (0.3127, 0.3290, 1.0)
_SRGB_PRIMARIES = (0.64, 0.33, 1.0, 0.30, 0.60, 1.0, 0.15, 0.06, 1.0)
_HEAD_BYTES = 2**20
_CR3_XMP = b"uuid" + bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_CR3_NOTE_OFFSET = 2048
"""Where in the EXIF the maker's note is put, past the standard tags."""


def _linear_profile(channels: int) -> bytes:
    if channels == 1:
        return imagecodecs.cms_profile("gray", whitepoint=_D65, gamma=1.0)
    return imagecodecs.cms_profile("rgb", whitepoint=_D65, primaries=_SRGB_PRIMARIES, gamma=1.0)


def _box(head: bytes, name: bytes) -> bytes:
    """The contents of the first box of a name, which follows its length."""
    found = re.search(b"(....)" + re.escape(name), head, re.DOTALL)
    return head[found.end() : found.start() + int.from_bytes(found[1])] if found else b""


def _cr3_metadata(head: bytes) -> Metadata:
    """Canon stores each of EXIF's directories as a TIFF of its own, in a box."""
    tags = read_directory(io.BytesIO(_box(head, b"CMT1")), DESCRIPTIVE_TAGS)
    details, note, place = (read_directory(io.BytesIO(_box(head, b"CMT%d" % n)), None) for n in (2, 3, 4))
    if note.entries:
        details.note_offset = _CR3_NOTE_OFFSET
        details.entries[Base.MakerNote] = TagValue(
            UNDEFINED, note.to_bytes(_CR3_NOTE_OFFSET)[_CR3_NOTE_OFFSET:]
        )
    details.entries.pop(IFD.Interop, None)
    children: dict[int, Directory] = {IFD.Exif: details, IFD.GPSInfo: place}
    tags.children = {tag: child for tag, child in children.items() if child.entries}
    return Metadata(exif=exif_bytes(tags), dpi=dpi_of(tags), xmp=_box(head, _CR3_XMP) or None)


def _raf_metadata(file: BinaryIO, head: bytes) -> Metadata:
    """Fujifilm's is in the preview, a JPEG to which the header points."""
    start, length = struct.unpack_from(">II", head, 84)
    file.seek(start)
    with suppress(ValueError, OSError):
        info = pillow.open_image(io.BytesIO(file.read(min(length, _HEAD_BYTES)))).info
        return Metadata(exif=info.get("exif"), dpi=dpi_of(parse_exif(info.get("exif"))), xmp=info.get("xmp"))
    return Metadata()


def _metadata(file: BinaryIO) -> Metadata:
    file.seek(0)
    head = file.read(_HEAD_BYTES)
    if head.startswith(b"ftypcrx ", 4):
        return _cr3_metadata(head)
    if head.startswith(b"FUJIFILMCCD"):
        return _raf_metadata(file, head)
    # Minolta's has a block that is a TIFF, and most others are one.
    return read_tags(io.BytesIO(head.partition(b"\0TTW")[2][4:]) if head.startswith(b"\0MRM") else file)[0]


def decode(path: Path) -> Raster:
    """16 bits of linear light with sRGB's primaries and the camera's white balance; 1 is saturation."""
    rawpy = import_extra("rawpy", "raw", "a camera raw file")
    with path.open("rb") as file:
        try:
            with rawpy.imread(file) as raw:
                check_size(raw.sizes.width, raw.sizes.height)
                orientation = _ORIENTATIONS[raw.sizes.flip % 8]
                samples = raw.postprocess(
                    gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0, output_bps=16, use_camera_wb=True
                )
        except rawpy.LibRawError as error:
            cause = b" ".join(part if isinstance(part, bytes) else str(part).encode() for part in error.args)
            raise UnusableFileError(
                f"a camera raw file that LibRaw cannot develop ({cause.decode(errors='replace')}); "
                "develop it to a 16-bit TIFF with the camera's software"
            ) from None
        metadata = _metadata(file)
    metadata = dataclasses.replace(metadata, icc_profile=_linear_profile(samples.shape[2]), is_raw=True)
    return Raster(samples, metadata, orientation, is_upright=True)
