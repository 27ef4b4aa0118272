"""The formats that Pillow handles: JPEG, WebP, BMP, GIF and others."""

import dataclasses
import io
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageCms, PngImagePlugin, UnidentifiedImageError

from deblur_torch.io import animation
from deblur_torch.io.deep import DEEP_DECODERS, avif_colour_chunks, deep_avif
from deblur_torch.io.exif import dpi_of, orientation_of, parse_exif
from deblur_torch.io.formats import GIF, WEBP, Format, UnusableFileError, check_size
from deblur_torch.io.photo import Metadata, Raster
from deblur_torch.io.xmp import xmp_orientation

# Pillow's other plug-ins are rarely photos, and some start outside programs.
_PLUGINS = ("JPEG", "WEBP", "BMP", "GIF", "TIFF", "PPM", "JPEG2000", "AVIF")
_IPTC_RESOURCE = 0x0404
_LARGEST_PNG_CHUNK = 2**26
_limit_lock = threading.Lock()


@contextmanager
def own_limits() -> Iterator[None]:
    """Lift Pillow's limits, which are below the pixels that phones take and the XMP that editors write."""
    with _limit_lock:
        limits = Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK
        Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK = None, _LARGEST_PNG_CHUNK
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS, PngImagePlugin.MAX_TEXT_CHUNK = limits


def open_image(file: BinaryIO) -> Image.Image:
    """Read the header alone. Given a name, Pillow would map the file, which scrambles a TIFF on its side."""
    try:
        with own_limits():
            image = Image.open(file, formats=_PLUGINS)
    except UnidentifiedImageError:
        raise UnusableFileError("the header is truncated or damaged") from None
    check_size(*image.size)
    return image


def is_animated(path: Path) -> bool:
    """Whether a GIF has a second frame. One that is damaged has not, and is refused when it is read."""
    with path.open("rb") as file, suppress(ValueError, IndexError, struct.error):
        return bool(getattr(open_image(file), "is_animated", False))
    return False


def _cmyk_to_srgb(image: Image.Image) -> Image.Image:
    if profile := image.info.get("icc_profile"):
        with suppress(ImageCms.PyCMSError):
            srgb = ImageCms.createProfile("sRGB")
            return ImageCms.profileToProfile(image, io.BytesIO(profile), srgb, outputMode="RGB") or image
    return image.convert("RGB")


def samples_of(image: Image.Image) -> np.ndarray:
    """Decode to (H, W, C) grey or RGB, with alpha if there is any."""
    if image.mode.startswith("I"):
        return np.atleast_3d(np.asarray(image).astype(np.uint16))
    if image.mode == "CMYK":
        image = _cmyk_to_srgb(image)
    elif image.mode != "F":
        mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * image.has_transparency_data
        image = image if image.mode == mode else image.convert(mode)
    return np.atleast_3d(np.asarray(image))


def _unread(image: Image.Image, data: bytes) -> tuple[str, ...]:
    """The parts of a file of which Pillow tells nothing."""
    if image.format == "GIF":
        marks = {"colour profile": b"\x0bICCRGBG1012", "XMP": b"\x0bXMP DataXMP"}
        return tuple(name for name, mark in marks.items() if mark in data)
    return ("HDR gain map",) * (image.format == "AVIF" and b"tmap" in data[:64])


def _raster(image: Image.Image, data: bytes, unread: tuple[str, ...]) -> Raster:
    """The frame that ``image`` is at."""
    if image.format == "AVIF":
        samples = deep_avif(data, image.tell())
    else:
        samples = DEEP_DECODERS[image.format](data) if image.format in DEEP_DECODERS else None
    samples = samples_of(image) if samples is None else samples
    info = image.info
    tags = parse_exif(info.get("exif"))
    # Without JFIF's resolution, Pillow takes EXIF's horizontal one for both.
    dpi = (dpi_of(tags) if info.get("jfif_unit") not in (1, 2) else None) or info.get("dpi")
    metadata = Metadata(
        icc_profile=info.get("icc_profile"),
        png_colour_chunks=avif_colour_chunks(data) if image.format == "AVIF" else (),
        exif=info.get("exif"),
        dpi=dpi and (float(dpi[0]), float(dpi[1])),
        xmp=info.get("xmp"),
        iptc=info.get("photoshop", {}).get(_IPTC_RESOURCE),
        unread=unread,
    )
    if image.format == "GIF" and (comment := info.get("comment")):
        extras = animation.GifExtras(format_name=GIF.name, names=("comment",), comment=comment)
        metadata = dataclasses.replace(metadata, extras=extras)
    return Raster(samples, metadata, orientation_of(tags, xmp_orientation(metadata.xmp)))


def decode_all(path: Path) -> Iterator[Raster]:
    """The picture, or each frame of an animation as it is shown."""
    animation.check_webp(data := path.read_bytes())
    image = open_image(file := animation.WatchedBytes(data))
    count, unread = animation.count_frames(image, file), _unread(image, data)
    if count == 1:
        yield _raster(image, data, unread)
        return
    for index in range(count):
        with animation.counting(index, count):
            image.seek(index)
            check_size(*image.size)
            image.load()
        raster = _raster(image, data, unread)
        metadata = dataclasses.replace(animation.with_timing(raster.metadata, image), frames=count)
        yield dataclasses.replace(raster, metadata=metadata)


def encode(file: BinaryIO, rasters: list[Raster], file_format: Format, **options: Any) -> None:
    """Write one picture, or an animation of several. ``options`` are those of ``Image.save``."""
    samples, metadata = rasters[0].samples, rasters[0].metadata
    options |= {"dpi": metadata.dpi} if metadata.dpi else {}
    if file_format is WEBP:
        options |= {"lossless": True, "exact": True, "exif": metadata.exif or b"", "xmp": metadata.xmp or b""}
    # WebP has no grey, so a grey profile would not fit what is stored.
    if metadata.icc_profile and (file_format is not WEBP or samples.shape[2] >= 3):
        options["icc_profile"] = metadata.icc_profile
    if len(rasters) > 1:
        first, more = animation.pictures_and_options(rasters, file_format)
        first.save(file, file_format.name, **options, **more)
    else:
        animation.picture_of(rasters[0]).save(file, file_format.name, **options)
