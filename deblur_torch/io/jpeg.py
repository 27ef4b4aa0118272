"""JPEG, with what phones and cameras attach: their own segments, and gain maps and clips after the picture.

Pillow codes the picture, but neither finds its end nor writes an index for pictures that it did not code.
"""

import dataclasses
import io
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from deblur_torch.io import pillow
from deblur_torch.io.directories import read_directory
from deblur_torch.io.exif import exif_for_jpeg, stored_exif, upright
from deblur_torch.io.formats import JPEG, cut_short
from deblur_torch.io.iptc import kept_resources, photoshop_segments
from deblur_torch.io.photo import Extras, Raster
from deblur_torch.io.xmp import turned_xmp, xmp_for_jpeg

QUALITY = 97

_MARKER = re.compile(rb"\xff[^\0\x01\xd0-\xd8\xff]")
_START, _END, _APP0, _APP13, _COMMENT = b"\xff\xd8", 0xD9, 0xE0, 0xED, 0xFE
_REWRITTEN = re.compile(
    rb"\xff(?:\xe0..JF(?:IF|XX)|\xe1..Exif\0|\xe1..http://ns.adobe.com/xap/1.0/|\xe2..ICC_PROFILE"
    rb"|\xed..Photoshop 3.0|\xee..Adobe)",
    re.DOTALL,
)
"""Segments that are written from ``Metadata``, or that describe the old coding."""
_INDEX, _INDEX_HEADER, _INDEX_ENTRIES = b"MPF\0", 8, 0xB002
"""The multi-picture index of CIPA DC-007. Its offsets count from the TIFF header, 8 bytes into it."""
_GAIN_MAP = re.compile(rb"hdrgm:|HDRGainMap|urn:iso:std:iso:ts:21496")


class _Segment(NamedTuple):
    start: int
    end: int
    marker: int


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class JpegExtras(Extras):
    """Most of these are in register with the picture as it was stored, before it was turned upright."""

    orientation: int
    segments: tuple[bytes, ...]
    resources: bytes
    """Photoshop's paths and notices."""
    trailer: bytes
    """All that follows the picture. XMP finds a clip from the end of the file, so its place stays true."""
    trailer_offset: int
    """Where the trailer started, as the multi-picture index counts."""


def _segments(data: bytes, position: int = 0) -> Iterator[_Segment]:
    """The segments of the picture that starts at a position, up to its end marker if it has one."""
    while found := _MARKER.search(data, position):
        start, marker = found.start(), found[0][1]
        position = start + 2 + (marker != _END) * int.from_bytes(data[start + 2 : start + 4])
        yield _Segment(start, position, marker)
        if marker == _END:
            return


def _is_index(segment: bytes) -> bool:
    return segment[1] == _APP0 + 2 and segment.startswith(_INDEX, 4)


def _entries(index: bytes) -> tuple[bytes, struct.Struct]:
    """The index's table, and the layout of an entry: flags, size, offset and dependants."""
    tags = read_directory(io.BytesIO(index[_INDEX_HEADER:]), (_INDEX_ENTRIES,))
    table = tags.data(_INDEX_ENTRIES) or b""
    return table[: len(table) // 16 * 16], struct.Struct(tags.order + "4I")


def _check_further_pictures(data: bytes, index: _Segment) -> None:
    table, entry = _entries(data[index.start : index.end])
    starts = [index.start + _INDEX_HEADER + offset for _, _, offset, _ in entry.iter_unpack(table) if offset]
    for whole, start in enumerate(starts, 1):
        # An editor may have dropped the pictures and left their index. That is no cut.
        if data.startswith(_START, start) and _END not in (part.marker for part in _segments(data, start)):
            raise cut_short(whole, 1 + len(starts))


def _name(segment: bytes) -> str | None:
    if _is_index(segment) or _GAIN_MAP.search(segment, 0, 40):
        return None
    if segment.startswith(b"http://ns.adobe.com/xmp/extension/", 4):
        return "extended XMP"
    return "comment" if segment[1] == _COMMENT else f"maker's data (APP{segment[1] - _APP0})"


def _trailer_names(trailer: bytes) -> list[str]:
    names = ["HDR gain map"] * bool(_GAIN_MAP.search(trailer)) + ["motion clip"] * (b"ftyp" in trailer)
    other = "further pictures" if trailer.startswith(_START) else "data after the picture"
    return names or [other] * bool(trailer)


def _extras(data: bytes, raster: Raster) -> JpegExtras | None:
    parts = list(_segments(data))
    end = parts[-1].end if parts[-1].marker == _END else len(data)
    trailer = data[end:] if data[end:].strip(b"\0\xff\r\n ") else b""
    segments, resources, trailer_offset = [], b"", 0
    for part in (part for part in parts if _APP0 <= part.marker <= _COMMENT):
        segment = data[part.start : part.end]
        if _is_index(segment):
            _check_further_pictures(data, part)
            trailer_offset = end - part.start - _INDEX_HEADER
            segments += [segment] * bool(trailer)
        elif not _REWRITTEN.match(segment):
            segments.append(segment)
        elif part.marker == _APP13:
            resources += segment[4:].partition(b"\0")[2]
    resources = kept_resources(resources)
    names = [*_trailer_names(trailer), *filter(None, map(_name, segments))]
    names += ["Photoshop paths and notices"] * bool(resources)
    if not names:
        return None
    is_placed = {*names} != {"comment"}
    height, width = upright(raster.samples, raster.orientation).shape[:2]
    return JpegExtras(
        format_name=JPEG.name,
        names=tuple(dict.fromkeys(names)),
        size=(height, width) if is_placed else None,
        orientation=raster.orientation if is_placed else 1,
        segments=tuple(segments),
        resources=resources,
        trailer=trailer,
        trailer_offset=trailer_offset,
    )


def decode(path: Path) -> Raster:
    (raster,) = pillow.decode_all(path)
    extras = _extras(path.read_bytes(), raster)
    return dataclasses.replace(raster, metadata=dataclasses.replace(raster.metadata, extras=extras))


def _as_stored(raster: Raster, orientation: int) -> Raster:
    """An upright picture turned back, under the tags that turn it upright."""
    if orientation == 1:
        return raster
    inverse, metadata = {6: 8, 8: 6}.get(orientation, orientation), raster.metadata
    samples = upright(raster.samples, inverse)
    metadata = dataclasses.replace(
        metadata,
        exif=stored_exif(metadata.exif, inverse, orientation, *samples.shape[:2]),
        dpi=metadata.dpi[::-1] if metadata.dpi and orientation >= 5 else metadata.dpi,
        xmp=turned_xmp(metadata.xmp, inverse, orientation),
    )
    return Raster(samples, metadata)


def _moved(index: bytes, length: int, shift: int) -> bytes:
    """The index for a first picture of a new length, with the others further by ``shift``."""
    table, entry = _entries(index)
    moved = (
        entry.pack(flags, size if offset else length, offset and (offset + shift) % 2**32, dependants)
        for flags, size, offset, dependants in entry.iter_unpack(table)
    )
    return index.replace(table, b"".join(moved), 1)


def encode(file: BinaryIO, raster: Raster) -> None:
    extras = raster.metadata.extras if isinstance(raster.metadata.extras, JpegExtras) else None
    raster = _as_stored(raster, extras.orientation) if extras else raster
    metadata, coded = raster.metadata, io.BytesIO()
    options = {"quality": QUALITY, "subsampling": 0, "exif": exif_for_jpeg(metadata.exif)}
    photoshop = photoshop_segments(metadata.iptc, extras.resources if extras else b"")
    pillow.encode(coded, [raster], JPEG, **options, xmp=xmp_for_jpeg(metadata.xmp), extra=photoshop)
    data = coded.getvalue()
    tables = next(part.start for part in _segments(data) if part.marker < _APP0)
    file.write(data[:tables])
    if extras:
        position, length = tables, len(data) + sum(map(len, extras.segments))
        for segment in extras.segments:
            shift = length - position - _INDEX_HEADER - extras.trailer_offset
            position += file.write(_moved(segment, length, shift) if _is_index(segment) else segment)
    file.writelines([data[tables:], extras.trailer if extras else b""])
