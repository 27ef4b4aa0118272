"""Between a frame's pixel format and RGB samples, and the tags that say how."""

import struct
from fractions import Fraction
from typing import Any

import numpy as np

from deblur_torch.io.video.library import pyav

TAGS = ("color_primaries", "color_trc", "colorspace", "color_range")

_PIXEL_FORMATS = {1: ("gray", "gray16le"), 3: ("rgb24", "rgb48le"), 4: ("rgba", "rgba64le")}
_RGB, _BT709, _UNSPECIFIED, _BT601 = 0, 1, 2, 5
_MATRICES = {_BT709: _BT709, 4: 4, _BT601: _BT601, 6: _BT601, 7: 7, 9: 9, 10: 9}
"""swscale's matrix for each number of ITU-T H.273."""
_LIMITED_RANGE, _FULL_RANGE = 1, 2
_LEAST_HD_WIDTH, _LARGEST_SD_HEIGHT = 1280, 576


def bits_of(pixels: Any) -> int:
    return max(component.bits for component in pixels.components)


def has_alpha(pixels: Any) -> bool:
    return len(pixels.components) in (2, 4)


def matrix_of(tag: int, width: int, height: int) -> int:
    """The matrix that is stated, or else the one that players take: BT.709 for HD and BT.601 below it."""
    is_hd = width >= _LEAST_HD_WIDTH or height > _LARGEST_SD_HEIGHT
    return _MATRICES.get(tag, _BT709 if is_hd else _BT601)


def _range(pixels: str, stated: int) -> int:
    """The range of a pixel format's values. YUV is limited unless it says otherwise."""
    is_yuv = pixels.startswith(("yuv", "yuy", "uyvy", "nv", "p0")) and not pixels.startswith("yuvj")
    return _LIMITED_RANGE if is_yuv and stated != _FULL_RANGE else _FULL_RANGE


def converted(frame: Any, size: tuple[int, int], pixels: str, matrix: int, levels: int = _FULL_RANGE) -> Any:
    """The frame at this width and height, in another pixel format and range."""
    flags = pyav().video.reformatter.Interpolation
    exact = flags.BICUBIC | flags.ACCURATE_RND | flags.FULL_CHR_H_INT | flags.FULL_CHR_H_INP
    ranges = _range(frame.format.name, frame.color_range), _range(pixels, levels)
    return frame.reformat(*size, pixels, matrix, matrix, exact, *ranges)


def to_samples(frame: Any, like: Any, matrix: int) -> np.ndarray:
    """(H, W, C) grey, RGB or RGBA, of the size, depth and channels of the frame ``like``."""
    pixels = like.format
    channels = 3 if pixels.has_palette else {1: 1, 3: 3}.get(len(pixels.components), 4)
    wanted = _PIXEL_FORMATS[channels][bits_of(pixels) > 8]
    return np.atleast_3d(converted(frame, (like.width, like.height), wanted, matrix).to_ndarray())


def to_frame(samples: np.ndarray, original: Any | None) -> Any:
    """(H, W, C) samples as a frame, with the field order, captions and other side data of ``original``."""
    height, width, channels = samples.shape
    pixels = _PIXEL_FORMATS[channels][samples.itemsize - 1]
    # PyAV sets those on no frame, but a conversion copies them.
    frame = (
        converted(original, (width, height), pixels, _BT601)
        if original
        else pyav().VideoFrame(width, height, pixels)
    )
    frame.make_writable()
    rows = np.frombuffer(frame.planes[0], samples.dtype).reshape(height, -1)
    rows[:, : width * channels] = samples.reshape(height, -1)
    return frame


def output_tags(first: Any, matrix: int, pixels: Any, size: tuple[int, int]) -> dict[str, int]:
    """The tags of ``first``, corrected for an output of this pixel format and size."""
    tags = {name: int(getattr(first, name)) for name in TAGS}
    if first.format.is_rgb != pixels.is_rgb or matrix_of(tags["colorspace"], *size) != matrix:
        tags["colorspace"] = _RGB if pixels.is_rgb else matrix
    elif tags["colorspace"] == _RGB and not pixels.is_rgb:
        tags["colorspace"] = _UNSPECIFIED
    if tags["color_range"] or _range(first.format.name, 0) != _range(pixels.name, 0):
        tags["color_range"] = _range(pixels.name, 0 if first.format.is_rgb else tags["color_range"])
    return tags


def hdr10_settings(frame: Any) -> tuple[str | None, str | None]:
    """A frame's mastering display and its light levels, in the notation of x264 and x265."""
    display = levels = None
    if (data := frame.side_data.get("MASTERING_DISPLAY_METADATA")) is not None:
        numbers = struct.unpack_from("20i", data)
        values = [Fraction(top, bottom or 1) for top, bottom in zip(numbers[::2], numbers[1::2], strict=True)]
        red, green, blue, white = (
            f"{round(x * 50_000)},{round(y * 50_000)}"
            for x, y in zip(values[:8:2], values[1:8:2], strict=True)
        )
        darkest, brightest = (round(value * 10_000) for value in values[8:])
        if brightest > darkest:
            display = f"G({green})B({blue})R({red})WP({white})L({brightest},{darkest})"
    if (data := frame.side_data.get("CONTENT_LIGHT_LEVEL")) is not None:
        levels = "{},{}".format(*struct.unpack_from("2I", data))
    return display, levels
