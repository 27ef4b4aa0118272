"""Animated GIF, WebP and AVIF, through Pillow."""

import dataclasses
import io
import itertools
import struct
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from PIL import Image

from deblur_torch.io.formats import GIF, WEBP, Format, UnusableFileError, check_stack, cut_short
from deblur_torch.io.photo import Extras, Metadata, Raster

_RIFF_HEADER = 12
_AT_A_CUT = (IndexError, ValueError, struct.error)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class GifExtras(Extras):
    """A GIF's comment."""

    comment: bytes


class WatchedBytes(io.BytesIO):
    """Notes a read past the end, which Pillow takes for the end of a GIF's frames."""

    is_overrun = False

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        self.is_overrun |= bool(size) and not data
        return data


def check_webp(data: bytes) -> None:
    """Refuse an animation that is cut short, with its number of whole frames. libwebp tells neither."""
    if data[8:12] != b"WEBP" or len(data) >= 8 + int.from_bytes(data[4:8], "little"):
        return
    kinds, start = [], _RIFF_HEADER
    while (end := start + 8 + int.from_bytes(data[start + 4 : start + 8], "little")) <= len(data):
        kinds.append(data[start : start + 4])
        start = end + end % 2
    raise cut_short(kinds.count(b"ANMF"), None if b"ANIM" in kinds else 1)


def _readable_frames(image: Image.Image) -> int:
    for index in itertools.count():
        try:
            image.seek(index)
            image.load()
        except (EOFError, OSError, *_AT_A_CUT):
            break
    return index


def count_frames(image: Image.Image, file: WatchedBytes) -> int:
    """How many frames there are. A GIF without its end is refused, unless it is one whole picture."""
    # A JPEG's further pictures are previews, depth maps and gain maps.
    if image.format not in ("GIF", "WEBP", "AVIF"):
        return 1
    try:
        count = int(getattr(image, "n_frames", 1))
    except _AT_A_CUT:
        count, file.is_overrun = 0, True
    if image.format == "GIF" and file.is_overrun and (count != 1 or "loop" in image.info):
        raise cut_short(_readable_frames(Image.open(io.BytesIO(file.getvalue()), formats=["GIF"])))
    if count > 1:
        check_stack(count, 4 * image.width * image.height)
    return count


@contextmanager
def counting(index: int, count: int) -> Iterator[None]:
    """Say how many frames could be read, if decoding the next one fails."""
    try:
        yield
    except UnusableFileError:
        raise
    except (EOFError, OSError, SyntaxError, RuntimeError, ValueError) as error:
        if count == 1:
            raise
        raise cut_short(index, count) from error


def with_timing(metadata: Metadata, image: Image.Image) -> Metadata:
    """The metadata with the duration of the frame that is loaded, and the number of plays."""
    loop = image.info.get("loop")
    # A GIF counts its repeats, and plays once if it says nothing.
    plays = (1 if loop is None else loop and loop + 1) if image.format == "GIF" else loop or 0
    return dataclasses.replace(metadata, duration=image.info.get("duration", 0) / 1000, plays=plays)


def alike(rasters: Iterable[Raster]) -> list[Raster]:
    """The frames, each with colour or alpha if any has it."""
    frames = list(rasters)
    if len({(frame.samples.shape[:2], frame.samples.dtype) for frame in frames}) > 1:
        raise ValueError("the pictures differ in size or depth, so they make no animation; write a TIFF")
    counts = {frame.samples.shape[2] for frame in frames}
    if len(counts) == 1:
        return frames
    mode = ("RGB" if max(counts) > 2 else "L") + "A" * bool(counts & {2, 4})
    return [Raster(np.asarray(picture_of(frame).convert(mode)), frame.metadata) for frame in frames]


def picture_of(raster: Raster) -> Image.Image:
    """A raster of 8 bits as Pillow's image."""
    return Image.fromarray(raster.samples[..., 0] if raster.samples.shape[2] == 1 else raster.samples)


def _for_gif(raster: Raster) -> Image.Image:
    """At most 255 colours, and an index for all that is less than half opaque."""
    picture = picture_of(raster).convert("RGBA")
    indexed = picture.convert("RGB").quantize(255, Image.Quantize.MEDIANCUT)  # keeps few colours exactly
    indexed.putpalette(bytes(indexed.getpalette() or []).ljust(768, b"\0"))
    if (is_clear := np.asarray(picture)[..., 3] < 128).any():
        indexed.paste(255, mask=Image.fromarray(is_clear))
        indexed.info["transparency"] = 255
    return indexed


def pictures_and_options(frames: list[Raster], file_format: Format) -> tuple[Image.Image, dict[str, Any]]:
    """The first frame, and the arguments with which Pillow saves the rest after it."""
    metadata = frames[0].metadata
    first, *others = map(_for_gif if file_format is GIF else picture_of, frames)
    ends = np.rint(np.cumsum([0] + [1000 * (frame.metadata.duration or 0) for frame in frames]))
    options: dict[str, Any] = {"save_all": True, "append_images": others}
    options["duration"] = np.diff(ends).astype(int).tolist()
    if file_format is WEBP:
        return first, options | {"loop": min(metadata.plays, 65535)}
    if metadata.plays != 1:
        options["loop"] = min(max(metadata.plays - 1, 0), 65535)
    if isinstance(metadata.extras, GifExtras):
        options["comment"] = metadata.extras.comment
    # Each frame is whole, so what is clear in it must not show the last.
    is_clear = any("transparency" in picture.info for picture in (first, *others))
    return first, options | ({"disposal": 2, "transparency": 255, "optimize": False} if is_clear else {})
