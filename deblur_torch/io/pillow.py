"""The formats that Pillow handles: JPEG, WebP, BMP, GIF and others."""

import io
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageCms, UnidentifiedImageError

from deblur_torch.io.deep import DEEP_DECODERS, avif_colour_chunks
from deblur_torch.io.exif import dpi_of, exif_for_jpeg, orientation_of, parse_exif
from deblur_torch.io.formats import JPEG, WEBP, Format, UnusableFileError, check_size
from deblur_torch.io.iptc import iptc_for_jpeg
from deblur_torch.io.photo import Metadata, Raster
from deblur_torch.io.xmp import xmp_for_jpeg, xmp_orientation

JPEG_QUALITY = 97

# Pillow's other plug-ins are rarely photos, and some start outside programs.
_PLUGINS = ("JPEG", "WEBP", "BMP", "GIF", "TIFF", "PPM", "JPEG2000", "AVIF")
_IPTC_RESOURCE = 0x0404
_limit_lock = threading.Lock()


@contextmanager
def open_image(path: Path) -> Iterator[Image.Image]:
    """Read the header alone, under our pixel limit: Pillow's own is below what some phones take."""
    # Given a name, Pillow would map the file, which scrambles a TIFF that is stored on its side.
    with path.open("rb") as file:
        with _limit_lock:
            limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
            try:
                image = Image.open(file, formats=_PLUGINS)
            except UnidentifiedImageError:
                raise UnusableFileError("the header is truncated or damaged") from None
            finally:
                Image.MAX_IMAGE_PIXELS = limit
        check_size(*image.size)
        yield image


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


def decode(path: Path) -> Raster:
    with open_image(path) as image:
        data = path.read_bytes() if image.format in DEEP_DECODERS else b""
        samples = DEEP_DECODERS[image.format](data) if data else None
        samples = samples_of(image) if samples is None else samples
        info = image.info
        # A JPEG's further pictures are previews, depth maps and gain maps.
        frames = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
    tags = parse_exif(info.get("exif"))
    # Without JFIF's resolution, Pillow takes EXIF's horizontal one for both.
    dpi = (dpi_of(tags) if info.get("jfif_unit") not in (1, 2) else None) or info.get("dpi")
    metadata = Metadata(
        icc_profile=info.get("icc_profile"),
        png_colour_chunks=avif_colour_chunks(data) if image.format == "AVIF" else (),
        exif=info.get("exif"),
        dpi=dpi and (float(dpi[0]), float(dpi[1])),
        frames=frames,
        xmp=info.get("xmp"),
        iptc=info.get("photoshop", {}).get(_IPTC_RESOURCE),
    )
    return Raster(samples, metadata, orientation_of(tags, xmp_orientation(metadata.xmp)))


def encode(file: BinaryIO, raster: Raster, file_format: Format) -> None:
    samples, metadata = raster.samples, raster.metadata
    options: dict[str, Any] = {"dpi": metadata.dpi} if metadata.dpi else {}
    if file_format is JPEG:
        options |= {"quality": JPEG_QUALITY, "subsampling": 0, "exif": exif_for_jpeg(metadata.exif)}
        options |= {"xmp": xmp_for_jpeg(metadata.xmp), "extra": iptc_for_jpeg(metadata.iptc)}
    if file_format is WEBP:
        options |= {"lossless": True, "exact": True, "exif": metadata.exif or b"", "xmp": metadata.xmp or b""}
    # WebP has no grey, so a grey profile would not fit what is stored.
    if metadata.icc_profile and (file_format is not WEBP or samples.shape[2] >= 3):
        options["icc_profile"] = metadata.icc_profile
    image = Image.fromarray(samples[..., 0] if samples.shape[2] == 1 else samples)
    image.save(file, file_format.name, **options)
