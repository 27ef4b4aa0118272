"""TIFF. tifffile reads every depth; a single picture is written here, with the EXIF that tifffile cannot."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import tifffile
from PIL.ExifTags import Base
from PIL.TiffTags import BYTE, LONG, RATIONAL, SHORT, UNDEFINED
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from deblur_torch.io import pillow
from deblur_torch.io.directories import Directory, TagValue, read_directory
from deblur_torch.io.exif import (
    DESCRIPTIVE_TAGS,
    INCH,
    dpi_of,
    exif_bytes,
    orientation_of,
    parse_exif,
    upright,
)
from deblur_torch.io.formats import UnusableFileError
from deblur_torch.io.iptc import unwrap_iptc
from deblur_torch.io.photo import Metadata, Raster
from deblur_torch.io.samples import full_scale, straightened, stretched
from deblur_torch.io.tiff.descriptions import for_one_page
from deblur_torch.io.tiff.extras import (
    TiffExtras,
    alpha_index,
    no_data_of,
    read_extras,
    unread_parts,
    with_bands,
)
from deblur_torch.io.tiff.pages import open_tiff, planes_of

LARGEST_FILE = 2**32 - 2**24

_PROFILE_TAGS = (Base.XMLPacket, Base.IPTCNAA, Base.ImageResources)
# Pillow has the CCITT codecs in every version, and imagecodecs only lately.
_FAX = (2, 3, 4)
_MOST_BANDS = 8


def is_camera_raw(path: Path) -> bool:
    """Whether a TIFF is a raw file, whose first picture is a preview that would pass for the photo."""
    with path.open("rb") as file, open_tiff(file) as tiff:
        page = tiff.pages.first
        return page.is_dng or (page.is_reduced and bool(page.subifds)) or page.photometric == PHOTOMETRIC.CFA


def _colour_channels(page: tifffile.TiffPage) -> int | None:
    """None if the samples are neither grey nor RGB as tifffile decodes them."""
    is_jpeg = page.photometric == PHOTOMETRIC.YCBCR and page.compression == COMPRESSION.JPEG
    if page.photometric == PHOTOMETRIC.RGB or is_jpeg:
        return 3
    is_grey = page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE)
    return 1 if (is_grey and page.compression not in _FAX) or has_lookup_table(page) else None


def has_lookup_table(page: tifffile.TiffPage) -> bool:
    """Whether a palette is ImageJ's way to show measured values, and not the colours of the picture."""
    return page.photometric in (PHOTOMETRIC.PALETTE, PHOTOMETRIC.MINISWHITE) and page.parent.is_imagej


def _samples(page: tifffile.TiffPage, stored: np.ndarray, colours: int) -> tuple[np.ndarray, np.ndarray]:
    """The colours with their alpha, and the other bands."""
    samples = stored.reshape(page.shape)
    samples = np.atleast_3d(np.moveaxis(samples, 0, -1) if page.axes[0] == "S" else samples)
    if samples.dtype.kind in "bu" and page.bitspersample < 16 and page.bitspersample != 8:
        samples = stretched(samples, 2**page.bitspersample - 1)
    # GDAL and array libraries often label RGB as grey with extra samples.
    colours = 3 if samples.shape[2] > 2 and alpha_index(page, 1) not in (1, 2) else colours
    alpha = alpha_index(page, colours)
    shown = [*range(colours), *([] if alpha is None else [alpha])]
    bands = np.delete(samples, shown, 2)
    samples = samples[..., shown] if bands.size else samples
    if page.photometric == PHOTOMETRIC.MINISWHITE and not has_lookup_table(page):
        samples[..., :colours] = samples.dtype.type(full_scale(samples)) - samples[..., :colours]
    is_multiplied = alpha is not None and EXTRASAMPLE.ASSOCALPHA in page.extrasamples
    return straightened(samples) if is_multiplied else samples, bands


def _check(page: tifffile.TiffPage) -> None:
    most = _MOST_BANDS if page.photometric == PHOTOMETRIC.RGB else 4
    if page.imagedepth > 1 or page.samplesperpixel > most or page.dtype is None or page.dtype.kind == "c":
        raise UnusableFileError(
            f"holds {page.dtype} samples of shape {page.shape}, not a grey or colour picture"
        )
    if (
        page.compression not in (*_FAX, COMPRESSION.OJPEG)
        and page.compression not in tifffile.TIFF.DECOMPRESSORS
    ):
        name = getattr(page.compression, "name", page.compression)
        raise UnusableFileError(f"a TIFF with compression {name}, which is not read; save it with another")


def read_tags(file: BinaryIO, offset: int | None = None) -> tuple[Metadata, int]:
    """The EXIF, resolution, XMP and IPTC of a page, and its orientation."""
    tags = read_directory(file, (*DESCRIPTIVE_TAGS, *_PROFILE_TAGS), offset)
    xmp, records, resources = map(tags.data, _PROFILE_TAGS)
    for tag in _PROFILE_TAGS:
        tags.entries.pop(tag, None)
    iptc = records or unwrap_iptc(resources)
    return Metadata(exif=exif_bytes(tags), dpi=dpi_of(tags), xmp=xmp, iptc=iptc), orientation_of(tags)


def _raster(path: Path, page: tifffile.TiffPage, index: int, start: int | None, frames: int) -> Raster:
    _check(page)
    with path.open("rb") as file:
        metadata, orientation = read_tags(file, page.offset)
    tags = parse_exif(metadata.exif)
    if frames > 1 and (description := tags.entries.pop(Base.ImageDescription, None)):
        if text := for_one_page(description.data):
            tags.entries[Base.ImageDescription] = TagValue(description.kind, text)
        metadata = dataclasses.replace(metadata, exif=exif_bytes(tags))
    with path.open("rb") as file:
        if colours := _colour_channels(page):
            if start is None:
                stored = page.asarray()
            else:
                dtype = np.dtype(page.dtype).newbyteorder(page.parent.byteorder)
                stored = np.fromfile(file, dtype, page.size, offset=start).astype(page.dtype)
            samples, bands = _samples(page, stored, colours)
            bands = upright(bands, orientation)
        else:
            # Palettes, CMYK, Lab and faxes. Pillow turns a TIFF upright as it decodes.
            image = pillow.open_image(file)
            image.seek(index)
            image.load()
            samples = pillow.samples_of(image)
            bands = samples[..., :0]
        extras = read_extras(file, page, bands)
    metadata = dataclasses.replace(
        metadata,
        icc_profile=page.iccprofile,
        frames=frames,
        no_data=no_data_of(extras) if colours else None,
        extras=extras,
        unread=unread_parts(page),
    )
    return Raster(samples, metadata, orientation, is_upright=not colours)


def decode_all(path: Path) -> Iterator[Raster]:
    """Each picture in turn, without thumbnails."""
    with path.open("rb") as file:
        planes = planes_of(file)
        with open_tiff(file) as tiff:
            for index, start in planes:
                yield _raster(path, tiff.pages[index].aspage(), index, start, len(planes))


def tags_to_write(metadata: Metadata) -> Directory:
    """The EXIF, with the resolution, the profile, XMP, IPTC and a TIFF's own tags."""
    tags = parse_exif(metadata.exif)
    # EXIF's own resolution is exact, and has the unit that the user chose.
    if metadata.dpi and not np.allclose(dpi_of(tags) or 0, metadata.dpi, rtol=1e-4):
        for tag, dots in zip((Base.XResolution, Base.YResolution), metadata.dpi, strict=True):
            tags.set_numbers(tag, RATIONAL, [round(dots * 10_000), 10_000])
        tags.set_numbers(Base.ResolutionUnit, SHORT, [INCH])
    profiles = (
        (Base.InterColorProfile, UNDEFINED, metadata.icc_profile),
        (Base.XMLPacket, BYTE, metadata.xmp),
        (Base.IPTCNAA, UNDEFINED, metadata.iptc),
    )
    tags.entries |= {tag: TagValue(kind, data) for tag, kind, data in profiles if data}
    if isinstance(metadata.extras, TiffExtras):
        tags.entries = metadata.extras.tags.entries_in(tags.order) | tags.entries
    return tags


def encode(file: BinaryIO, raster: Raster) -> None:
    (samples, labels), tags = with_bands(raster), tags_to_write(raster.metadata)
    if samples.nbytes > LARGEST_FILE:
        raise ValueError("the image is too large for a TIFF, which holds 4 GiB")
    height, width, channels = samples.shape
    shorts: dict[int, list[int]] = {
        Base.SamplesPerPixel: [channels],
        Base.BitsPerSample: [8 * samples.itemsize] * channels,
        Base.SampleFormat: [3 if samples.dtype.kind == "f" else 1] * channels,
        Base.PhotometricInterpretation: [
            PHOTOMETRIC.RGB if channels - len(labels) == 3 else PHOTOMETRIC.MINISBLACK
        ],
        Base.Compression: [COMPRESSION.NONE],
    }
    if labels:
        shorts[Base.ExtraSamples] = list(labels)
    for tag, numbers in shorts.items():
        tags.set_numbers(tag, SHORT, numbers)
    longs = {Base.ImageWidth: width, Base.ImageLength: height, Base.RowsPerStrip: height}
    for tag, number in (longs | {Base.StripByteCounts: samples.nbytes, Base.StripOffsets: 0}).items():
        tags.set_numbers(tag, LONG, [number])
    start = -(-len(tags.to_bytes()) // 8) * 8
    tags.set_numbers(Base.StripOffsets, LONG, [start])
    file.write(tags.to_bytes().ljust(start, b"\0"))
    file.write(np.ascontiguousarray(samples, tags.order + samples.dtype.str[1:]).data)
