"""PNG. The pixels go through libpng, since Pillow cuts 16-bit colour to 8 bits and cannot write it.

The other chunks are read here, since both libraries refuse long text and large profiles.
"""

import logging
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from deblur_torch.io.exif import orientation_of, parse_exif
from deblur_torch.io.formats import UnusableFileError, check_size
from deblur_torch.io.iptc import unwrap_iptc, wrap_iptc
from deblur_torch.io.photo import Metadata, Raster
from deblur_torch.io.xmp import xmp_orientation

_SIGNATURE_BYTES = 8
_HEADER_END = 33
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT")
_COLOUR_CHUNKS = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_INCHES_PER_METRE = 1 / 0.0254
_XMP = b"XML:com.adobe.xmp"
# ImageMagick and ExifTool store what PNG has no chunk for as hexadecimal text under these keywords.
_RAW_EXIF, _RAW_IPTC = b"Raw profile type exif", b"Raw profile type iptc"
_LARGEST_INFLATED = 2**26

Chunk = tuple[bytes, bytes]


def _framed(kind: bytes, contents: bytes) -> bytes:
    return len(contents).to_bytes(4) + kind + contents + zlib.crc32(kind + contents).to_bytes(4)


def _split(data: bytes) -> tuple[bytes, list[Chunk]]:
    """A PNG of the pixels alone, and the other chunks. Those that fail their checksum are left out."""
    view, start = memoryview(data), _SIGNATURE_BYTES
    pixels, others = [view[:start]], []
    while (kind := data[start + 4 : start + 8]) not in (b"IEND", b""):
        end = start + 12 + int.from_bytes(data[start : start + 4])
        if kind in _PIXEL_CHUNKS:
            pixels.append(view[start:end])
        elif zlib.crc32(view[start + 4 : end - 4]).to_bytes(4) == data[end - 4 : end]:
            others.append((kind, data[start + 8 : end - 4]))
        start = end
    return b"".join([*pixels, _framed(b"IEND", b"")]), others


def _inflated(data: bytes) -> bytes | None:
    with suppress(zlib.error):
        inflater = zlib.decompressobj()
        contents = inflater.decompress(data, _LARGEST_INFLATED)
        return contents if inflater.eof else None
    return None


def _text(chunks: list[Chunk], keyword: bytes) -> bytes | None:
    for kind, contents in chunks:
        if kind in (b"tEXt", b"zTXt", b"iTXt") and contents.startswith(keyword + b"\0"):
            rest = contents[len(keyword) + 1 :]
            if kind == b"iTXt":
                # A flag and a method of compression, then a language and a translated keyword.
                text = rest[2:].split(b"\0", 2)[-1]
                return _inflated(text) if rest.startswith(b"\1") else text
            return _inflated(rest[1:]) if kind == b"zTXt" else rest
    return None


def _raw_profile(chunks: list[Chunk], keyword: bytes) -> bytes | None:
    with suppress(ValueError):
        _name, _length, digits = (_text(chunks, keyword) or b"").split(maxsplit=2)
        return bytes.fromhex(digits.decode())
    return None


def _metadata(chunks: list[Chunk]) -> Metadata:
    first = dict(reversed(chunks))
    x, y, unit = struct.unpack(">IIB", first.get(b"pHYs", b"")[:9].ljust(9, b"\0"))
    return Metadata(
        icc_profile=_inflated(first.get(b"iCCP", b"").partition(b"\0")[2][1:]),
        png_colour_chunks=tuple((kind, first[kind]) for kind in _COLOUR_CHUNKS if kind in first),
        exif=first.get(b"eXIf") or _raw_profile(chunks, _RAW_EXIF),
        dpi=(x / _INCHES_PER_METRE, y / _INCHES_PER_METRE) if unit == 1 else None,
        frames=max(int.from_bytes(first.get(b"acTL", b"")[:4]), 1),
        xmp=_text(chunks, _XMP),
        iptc=unwrap_iptc(_raw_profile(chunks, _RAW_IPTC)),
    )


def _decode_pixels(data: bytes) -> np.ndarray:
    # libpng's warnings are about its caller or about chunks that it skips. Real damage raises.
    def is_not_a_warning(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith("PNG warning")

    logger = logging.getLogger("imagecodecs")
    logger.addFilter(is_not_a_warning)
    try:
        return np.atleast_3d(imagecodecs.png_decode(data))
    finally:
        logger.removeFilter(is_not_a_warning)


def decode(path: Path) -> Raster:
    pixels, chunks = _split(path.read_bytes())
    if any(kind == b"CgBI" for kind, _ in chunks):
        raise UnusableFileError("Apple's CgBI variant of PNG, which is not read; convert it to standard PNG")
    if pixels[12:16] != b"IHDR":
        raise UnusableFileError("the header is truncated or damaged")
    check_size(*struct.unpack_from(">II", pixels, 16))
    metadata = _metadata(chunks)
    orientation = orientation_of(parse_exif(metadata.exif), xmp_orientation(metadata.xmp))
    return Raster(_decode_pixels(pixels), metadata, orientation)


def _metadata_chunks(metadata: Metadata) -> Iterator[Chunk]:
    yield from metadata.png_colour_chunks
    if metadata.icc_profile:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile)
    if metadata.exif:
        yield b"eXIf", metadata.exif.removeprefix(b"Exif\0\0")
    if metadata.dpi:
        yield b"pHYs", struct.pack(">IIB", *(round(dots * _INCHES_PER_METRE) for dots in metadata.dpi), 1)
    if metadata.xmp:
        yield b"iTXt", _XMP + bytes(5) + metadata.xmp
    if metadata.iptc:
        resource = wrap_iptc(metadata.iptc)
        digits = resource.hex("\n", -36)
        yield b"zTXt", _RAW_IPTC + bytes(2) + zlib.compress(f"\niptc\n{len(resource):8}\n{digits}\n".encode())


def encode(file: BinaryIO, raster: Raster) -> None:
    data = memoryview(imagecodecs.png_encode(raster.samples, level=4))
    file.write(data[:_HEADER_END])
    file.writelines(_framed(*chunk) for chunk in _metadata_chunks(raster.metadata))
    file.write(data[_HEADER_END:])
