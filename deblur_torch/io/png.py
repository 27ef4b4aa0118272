"""PNG, still and animated. The pixels go through libpng, since Pillow cuts 16-bit colour to 8 bits.

Pillow splits, parses and writes the other chunks one at a time, so that a damaged one costs only itself.
"""

import dataclasses
import io
import itertools
import logging
import struct
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import imagecodecs
import numpy as np
from PIL.PngImagePlugin import ChunkStream, PngInfo, PngStream, putchunk

from deblur_torch.io.exif import orientation_of, parse_exif
from deblur_torch.io.formats import PNG, UnusableFileError, check_size, check_stack, cut_short
from deblur_torch.io.iptc import unwrap_iptc, wrap_iptc
from deblur_torch.io.photo import Extras, Metadata, Raster
from deblur_torch.io.pillow import own_limits
from deblur_torch.io.xmp import xmp_orientation

Chunk = tuple[bytes, bytes]

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PIXELS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT")
_ANIMATION = (b"acTL", b"fcTL", b"fdAT")
_COLOUR = (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
_CALIBRATION = (b"sCAL", b"pCAL", b"sTER")
_OF_THE_OLD_CODING = (b"IEND", b"bKGD", b"sBIT", b"hIST", b"sPLT", b"tIME", b"iDOT")
_LAST_CHUNK = b"\0\0\0\0IEND\xaeB`\x82"
_XMP = "XML:com.adobe.xmp"
# ImageMagick and ExifTool store what PNG has no chunk for as hexadecimal text under these keywords.
_RAW_EXIF, _RAW_APP1, _RAW_IPTC = (f"Raw profile type {name}" for name in ("exif", "APP1", "iptc"))
_FRAME_CONTROL = struct.Struct(">5I2H2B")


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class PngExtras(Extras):
    """Text, and the other chunks that stay true of an edited picture."""

    chunks: tuple[Chunk, ...]


def _chunks(data: bytes) -> Iterator[Chunk]:
    """Up to the end or a cut. One that fails its checksum is left out, unless it holds pixels."""
    file = io.BytesIO(data)
    file.seek(len(_SIGNATURE))
    stream, kind = ChunkStream(file), b""
    while kind != b"IEND":
        try:
            kind, _, length = stream.read()
        except (struct.error, SyntaxError):
            return
        try:
            stream.crc(kind, contents := file.read(length))
            yield kind, contents
        except SyntaxError:
            if kind in _PIXELS + _ANIMATION:
                return


def _keyword(chunk: Chunk) -> str | None:
    return chunk[1].partition(b"\0")[0].decode("latin-1") if chunk[0] in _TEXT else None


def _is_parsed(chunk: Chunk) -> bool:
    is_profile = _keyword(chunk) in (_XMP, _RAW_EXIF, _RAW_APP1, _RAW_IPTC)
    return is_profile or chunk[0] in (b"iCCP", b"eXIf", b"pHYs")


def _info(chunks: list[Chunk]) -> dict[Any, Any]:
    """As ``Image.info``. Of two chunks of a kind, the first counts."""
    info: dict[Any, Any] = {}
    for kind, contents in filter(_is_parsed, chunks):
        stream = PngStream(io.BytesIO(contents))
        with own_limits(), suppress(ValueError, SyntaxError, IndexError):
            stream.call(kind, 0, len(contents))
        info = stream.im_info | info
    return info


def _raw_profile(text: str | None) -> bytes | None:
    with suppress(ValueError):
        _name, _length, digits = (text or "").split(maxsplit=2)
        return bytes.fromhex(digits)
    return None


def _extras(chunks: list[Chunk]) -> PngExtras | None:
    # A small last letter says that an editor may copy a chunk that it does not know.
    kept = [chunk for chunk in chunks if chunk[0][3:].islower() or chunk[0] in _CALIBRATION]
    kept = [chunk for chunk in kept if not _is_parsed(chunk)]
    names = dict.fromkeys("text" if kind in _TEXT else f"{kind.decode()} chunk" for kind, _ in kept)
    return PngExtras(format_name=PNG.name, names=tuple(names), chunks=tuple(kept)) if kept else None


def _unread(data: bytes, chunks: list[Chunk]) -> tuple[str, ...]:
    """Unknown chunks that hold only for the old pixels, such as a gain map's, and what follows the last."""
    known = (*_PIXELS, *_ANIMATION, *_COLOUR, *_CALIBRATION, *_OF_THE_OLD_CODING, b"iCCP")
    kinds = dict.fromkeys(kind for kind, _ in chunks if kind[3:].isupper() and kind not in known)
    has_trailer = bool(data.partition(_LAST_CHUNK)[2].strip(b"\0\r\n "))
    return (*(f"{kind.decode()} chunk" for kind in kinds), *["data after the picture"] * has_trailer)


def _metadata(data: bytes, chunks: list[Chunk]) -> Metadata:
    first, info = dict(reversed(chunks)), _info(chunks)
    return Metadata(
        icc_profile=info.get("icc_profile"),
        png_colour_chunks=tuple((kind, first[kind]) for kind in _COLOUR if kind in first),
        exif=info.get("exif") or _raw_profile(info.get(_RAW_EXIF) or info.get(_RAW_APP1)),
        dpi=info.get("dpi"),
        xmp=info.get("xmp") or info.get(_XMP, "").encode("latin-1") or None,
        iptc=unwrap_iptc(_raw_profile(info.get(_RAW_IPTC))),
        extras=_extras(chunks),
        unread=_unread(data, chunks),
    )


def _decoded(
    decoder: Callable[[bytes], np.ndarray], chunks: list[Chunk], kinds: tuple[bytes, ...]
) -> np.ndarray:
    """The samples in the chunks of these kinds. libpng would refuse long text and large profiles."""
    file = io.BytesIO()
    file.write(_SIGNATURE)
    for chunk in [*(chunk for chunk in chunks if chunk[0] in kinds), (b"IEND", b"")]:
        putchunk(file, *chunk)

    # libpng's warnings are about its caller or about chunks that it skips. Real damage raises.
    def is_not_a_warning(record: logging.LogRecord) -> bool:
        return not record.getMessage().startswith("PNG warning")

    logger = logging.getLogger("imagecodecs")
    logger.addFilter(is_not_a_warning)
    try:
        return decoder(file.getvalue())
    finally:
        logger.removeFilter(is_not_a_warning)


def _frames(chunks: list[Chunk], metadata: Metadata) -> Iterator[tuple[np.ndarray, Metadata]]:
    kinds = [kind for kind, _ in chunks]
    width, height = struct.unpack_from(">II", chunks[0][1])
    count, plays = struct.unpack(">II", dict(chunks)[b"acTL"])
    check_stack(count, width * height * 4)
    delays = [_FRAME_CONTROL.unpack(contents)[5:7] for kind, contents in chunks if kind == b"fcTL"]
    if len(delays) < count or kinds[-1] != b"IEND":
        raise cut_short(max(len(delays) - (kinds[-1] != b"IEND"), 0), count)
    has_poster = kinds.index(b"IDAT") < kinds.index(b"fcTL")
    frames = _decoded(imagecodecs.apng_decode, chunks, _PIXELS + _ANIMATION)
    frames = frames.reshape(count + has_poster, height, width, -1)[int(has_poster) :]
    unread = metadata.unread + ("picture for viewers that show no animation",) * has_poster
    metadata = dataclasses.replace(metadata, frames=count, plays=plays, unread=unread)
    for samples, (ticks, rate) in zip(frames, delays, strict=True):
        yield samples, dataclasses.replace(metadata, duration=ticks / (rate or 100))


def decode_all(path: Path) -> Iterator[Raster]:
    """The picture, or each frame as it is shown."""
    chunks = list(_chunks(data := path.read_bytes()))
    kinds = [kind for kind, _ in chunks]
    if b"CgBI" in kinds:
        raise UnusableFileError("Apple's CgBI variant of PNG, which is not read; convert it to standard PNG")
    if kinds[:1] != [b"IHDR"]:
        raise UnusableFileError("the header is truncated or damaged")
    check_size(*struct.unpack_from(">II", chunks[0][1]))
    metadata = _metadata(data, chunks)
    orientation = orientation_of(parse_exif(metadata.exif), xmp_orientation(metadata.xmp))
    if b"acTL" in kinds:
        yield from (Raster(*frame, orientation) for frame in _frames(chunks, metadata))
    else:
        yield Raster(np.atleast_3d(_decoded(imagecodecs.png_decode, chunks, _PIXELS)), metadata, orientation)


def _metadata_chunks(metadata: Metadata) -> list[Chunk]:
    info = PngInfo()
    if metadata.icc_profile:
        info.add(b"iCCP", b"ICC profile\0\0" + zlib.compress(metadata.icc_profile))
    if metadata.exif:
        info.add(b"eXIf", metadata.exif.removeprefix(b"Exif\0\0"))
    if metadata.dpi:
        info.add(b"pHYs", struct.pack(">IIB", *(round(dots / 0.0254) for dots in metadata.dpi), 1))
    if metadata.xmp:
        info.add_itxt(_XMP, metadata.xmp)
    if metadata.iptc:
        resource = wrap_iptc(metadata.iptc)
        digits = resource.hex("\n", -36)
        info.add_text(_RAW_IPTC, f"\niptc\n{len(resource):8}\n{digits}\n", zip=True)
    kept = metadata.extras.chunks if isinstance(metadata.extras, PngExtras) else ()
    return [*metadata.png_colour_chunks, *(chunk[:2] for chunk in info.chunks), *kept]


def _frame_control(number: int, raster: Raster) -> bytes:
    """A frame that replaces the whole of the last."""
    seconds = min(raster.metadata.duration or 0, 65535)
    delay = Fraction(seconds).limit_denominator(int(65535 / max(seconds, 1)))
    height, width = raster.samples.shape[:2]
    return _FRAME_CONTROL.pack(number, width, height, 0, 0, delay.numerator, delay.denominator, 0, 0)


def encode(file: BinaryIO, rasters: list[Raster]) -> None:
    """Write one picture, or an animation of several that have one size, depth and number of channels."""
    metadata, numbers = rasters[0].metadata, itertools.count()
    animation = [(b"acTL", struct.pack(">II", len(rasters), metadata.plays))] if len(rasters) > 1 else []
    file.write(_SIGNATURE)
    for index, raster in enumerate(rasters):
        header, *body, _ = _chunks(bytes(imagecodecs.png_encode(raster.samples, level=4)))
        for chunk in [] if index else [header, *_metadata_chunks(metadata), *animation]:
            putchunk(file, *chunk)
        if animation:
            putchunk(file, b"fcTL", _frame_control(next(numbers), raster))
        for kind, contents in body:
            putchunk(file, *((b"fdAT", next(numbers).to_bytes(4), contents) if index else (kind, contents)))
    putchunk(file, b"IEND", b"")
