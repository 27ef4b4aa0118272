"""PPM, JPEG 2000 and AVIF of more than 8 bits, which Pillow would cut to 8."""

import re
from collections.abc import Callable

import imagecodecs
import numpy as np

from deblur_torch.io.colour_tags import cicp_chunks
from deblur_torch.io.formats import UnusableFileError
from deblur_torch.io.samples import stretched

_PPM_HEADER = re.compile(rb"P([36])" + rb"(?:\s|#[^\r\n]*+)++(\d++)" * 3 + rb"(?:#[^\r\n]*+)?\s")
_SIZE_SEGMENT = b"\xff\x4f\xff\x51"


def _ppm(data: bytes) -> np.ndarray | None:
    header = _PPM_HEADER.match(data)
    if header is None or int(header[4]) < 256:
        return None
    kind, width, height, white = map(int, header.groups())
    count, body = 3 * width * height, data[header.end() :]
    if kind == 6:
        values = np.frombuffer(body, ">u2", min(count, len(body) // 2))
    else:
        values = np.array(re.sub(rb"#[^\r\n]*", b"", body).split()[:count]).astype(np.uint16)
    if values.size < count:
        raise UnusableFileError("the image is truncated")
    return stretched(values.reshape(height, width, 3), white)


def _jpeg_2000(data: bytes) -> np.ndarray | None:
    # The codestream's first segment gives the number of components, and each one's sign and depth.
    segment = data[data.index(_SIZE_SEGMENT) :][:43]
    components, is_signed, depth = int.from_bytes(segment[40:42]), segment[42] >> 7, (segment[42] & 127) + 1
    if components == 1 or depth <= 8:
        return None
    values = imagecodecs.jpeg2k_decode(data).astype(np.int64) + is_signed * 2 ** (depth - 1)
    return stretched(values, 2**depth - 1)


def _avif_property(data: bytes, kind: bytes, length: int) -> bytes | None:
    """The start of the first box of a kind. The primary picture's properties come before its alpha's."""
    start = data.find(kind)
    return data[start + len(kind) :][:length] if start >= 0 else None


def deep_avif(data: bytes, index: int) -> np.ndarray | None:
    """A frame as (H, W, C) uint16, or None if it has 8 bits."""
    configuration = _avif_property(data, b"av1C\x81", 2)
    if not (configuration and configuration[1] & 0x40):
        return None
    values = imagecodecs.avif_decode(data, index=index)
    return stretched(np.atleast_3d(values), 4095 if configuration[1] & 0x20 else 1023)


def avif_colour_chunks(data: bytes) -> tuple[tuple[bytes, bytes], ...]:
    """An AVIF file's nclx tags, of which Pillow tells nothing."""
    codes = _avif_property(data, b"colrnclx", 4)
    return cicp_chunks(int.from_bytes(codes[:2]), int.from_bytes(codes[2:])) if codes else ()


DEEP_DECODERS: dict[str | None, Callable[[bytes], np.ndarray | None]] = {
    "PPM": _ppm,
    "JPEG2000": _jpeg_2000,
}
"""By Pillow's name of the format. Each gives (H, W, C) uint16, or None where Pillow loses nothing."""
