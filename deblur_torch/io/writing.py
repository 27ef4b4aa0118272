"""Writing photos."""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np
import torch
from torch import Tensor

from deblur_torch.io import animation, fits, jpeg, pillow, png
from deblur_torch.io.atomic import atomic_file
from deblur_torch.io.colour_tags import describe_colour_tags
from deblur_torch.io.exif import exif_fits_jpeg
from deblur_torch.io.formats import FITS, GIF, JPEG, PNG, TIFF, VIDEO, Format, blaming, format_of_name
from deblur_torch.io.iptc import iptc_fits_jpeg
from deblur_torch.io.photo import Extras, Metadata, Photo, Raster
from deblur_torch.io.reading import profile_for
from deblur_torch.io.samples import full_scale, mark_blanks, to_floats, to_integers
from deblur_torch.io.tiff import codec as tiff
from deblur_torch.io.xmp import without_attachments, xmp_for_jpeg

_BIT_DEPTHS = (8, 16, 32)
# Ringing and a few sharpened stars pass 1, and are clipped. More mean that the scale is wrong.
_LARGEST_VALUE, _MOST_BEYOND = 8.0, 0.01


def _as_planes(image: Tensor, name: str) -> Tensor:
    if not isinstance(image, Tensor):
        raise TypeError(f"{name} must be a torch.Tensor of shape (1, C, H, W), got {type(image).__name__}")
    if not (image.is_floating_point() or image.dtype == torch.bool):
        raise TypeError(f"{name} has dtype {image.dtype}; pass floats in [0, 1] (for uint8: {name} / 255)")
    shape = (1,) * (4 - image.ndim) + tuple(image.shape)
    if len(shape) != 4 or shape[0] != 1 or shape[1] not in (1, 3) or not image.numel():
        hint = "; write a batch one image at a time" if shape[1] in (1, 3) and shape[0] > 1 else ""
        hint = hint or ("; it looks channels last" if shape[-1] in (1, 3, 4) else "")
        raise ValueError(
            f"{name} must have shape (1, C, H, W) with 1 or 3 channels, got {tuple(image.shape)}{hint}"
        )
    planes = image.detach().reshape(shape[1:]).to("cpu", torch.float32)
    if not torch.stack(planes.aminmax()).isfinite().all():
        raise ValueError(f"{name} holds NaN or infinite values")
    return planes


def _check_scale(planes: Tensor, name: str) -> None:
    largest = torch.stack(planes.aminmax()).abs().amax()
    if largest > _LARGEST_VALUE and (
        (planes.abs() > _LARGEST_VALUE).float().mean() > _MOST_BEYOND or not planes.frac().any()
    ):
        raise ValueError(
            f"{name} values reach {largest:.4g}, outside the range [0, 1]; divide 0 to 255 data by 255"
        )


def _srgb_curve(light: Tensor) -> Tensor:
    return torch.where(light > 0.0031308, 1.055 * light.clamp_min(0) ** (1 / 2.4) - 0.055, 12.92 * light)


def format_for(path: Path, image: Tensor, is_animated: bool = False) -> Format:
    """The format that ``path`` asks for, provided that it can hold a picture or an animation of this size."""
    file_format = format_of_name(path)
    if file_format is VIDEO:
        raise ValueError(f"{path}: a video is written only from a video; for a picture, use .png or .tif")
    if file_format is GIF and not is_animated:
        raise ValueError(f"{path}: cannot write this kind of file, except from an animation; use .png")
    if max(image.shape[-2:]) > file_format.largest_side:
        raise ValueError(f"{path}: {file_format.name} holds at most {file_format.largest_side} pixels a side")
    if file_format is FITS:
        with blaming(path, "astropy cannot be imported"):
            fits.library()
    return file_format


def _kept_extras(photo: Photo, file_format: Format) -> Extras | None:
    extras = photo.metadata.extras
    is_held = extras and extras.format_name == file_format.name
    return extras if extras and is_held and extras.size in (None, photo.image.shape[-2:]) else None


def losses(photo: Photo, file_format: Format) -> list[str]:
    """What the photo has and the format cannot hold, in the user's words."""
    metadata = photo.metadata
    colour_tags = describe_colour_tags(metadata)
    holds_xmp = xmp_for_jpeg(metadata.xmp) if file_format is JPEG else file_format.has_metadata
    holds_iptc = iptc_fits_jpeg(metadata.iptc) if file_format is JPEG else file_format in (PNG, TIFF)
    lost = {
        "transparency": photo.alpha is not None
        and not file_format.has_alpha
        and bool(photo.alpha.amin() < 1),
        f"{metadata.bit_depth}-bit depth": metadata.bit_depth > file_format.largest_bit_depth,
        "colour profile": bool(metadata.icc_profile) and not (file_format.has_metadata or metadata.is_raw),
        str(colour_tags): bool(colour_tags) and file_format not in (PNG, VIDEO),
        "EXIF": bool(metadata.exif) and not file_format.has_metadata,
        "longest EXIF tags": file_format is JPEG and not exif_fits_jpeg(metadata.exif),
        "XMP": bool(metadata.xmp) and not holds_xmp,
        "IPTC": bool(metadata.iptc) and not holds_iptc,
        "FITS header": bool(metadata.fits_header) and file_format is not FITS,
    }
    extras = metadata.extras.names if metadata.extras and not _kept_extras(photo, file_format) else ()
    return [*(name for name, is_lost in lost.items() if is_lost), *extras]


def _restore_blanks(colours: np.ndarray, photo: Photo, file_format: Format) -> None:
    """Blanks get the no-data value, or NaN in FITS, or black where the samples cannot hold it."""
    blank, no_data = photo.blank, photo.metadata.no_data
    if blank is None or no_data is None or blank.shape != colours.shape:
        return
    is_same_depth = photo.metadata.bit_depth == 8 * colours.itemsize
    if colours.dtype.kind == "f" or (is_same_depth and 0 <= no_data <= full_scale(colours)):
        mark_blanks(colours, blank, np.nan if file_format is FITS else no_data)
    else:
        colours[blank] = 0


def to_raster(photo: Photo, file_format: Format) -> Raster:
    """A photo's samples and metadata as a format holds them."""
    metadata = photo.metadata
    if metadata.bit_depth not in _BIT_DEPTHS:
        raise ValueError(f"bit_depth must be 8, 16 or 32, got {metadata.bit_depth}")
    colours = _as_planes(photo.image, "image")
    alpha = [*_as_planes(photo.alpha, "alpha")] if photo.alpha is not None and file_format.has_alpha else []
    if [plane.shape for plane in alpha] not in ([], [colours.shape[1:]]):
        raise ValueError("alpha must have one channel and the image's size")
    for plane in alpha:
        _check_scale(plane, "alpha")
    profile = profile_for(metadata.icc_profile, len(colours))
    bit_depth = min(metadata.bit_depth, file_format.largest_bit_depth)
    if file_format is FITS and bit_depth < 32:
        samples = to_floats(colours, (0, 2**bit_depth - 1), None)
    elif bit_depth == 32:
        samples = to_floats(colours, metadata.value_range, photo.stored)
        samples = np.dstack([samples, *(plane.numpy() for plane in alpha)])
    else:
        _check_scale(colours, "image")
        if metadata.is_raw and file_format is not TIFF:
            colours, profile = _srgb_curve(colours), None
        samples = to_integers([*colours, *alpha], bit_depth)
    _restore_blanks(samples[..., : len(colours)], photo, file_format)
    extras = _kept_extras(photo, file_format)
    xmp = metadata.xmp if isinstance(extras, jpeg.JpegExtras) else without_attachments(metadata.xmp)
    return Raster(samples, dataclasses.replace(metadata, icc_profile=profile, xmp=xmp, extras=extras))


def encode(file: BinaryIO, rasters: Iterable[Raster], file_format: Format) -> None:
    """Write one picture, or several as a FITS cube or an animation."""
    frames = animation.alike(rasters) if file_format.has_animation else list(rasters)
    if file_format is PNG:
        png.encode(file, frames)
    elif file_format is FITS:
        fits.encode(file, frames)
    elif file_format is TIFF:
        tiff.encode(file, *frames)
    elif file_format is JPEG:
        jpeg.encode(file, *frames)
    else:
        pillow.encode(file, frames, file_format)


def write_photo(path: str | Path, photo: Photo, *, overwrite: bool = True) -> None:
    """Write a photo atomically, with as much of its alpha, bit depth and metadata as the format holds.

    Args:
        path: the file, whose suffix decides the format. Missing folders are made.
        photo: such as one from ``read_photo``, with its image replaced.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.
    """
    path = Path(path)
    file_format = format_for(path, _as_planes(photo.image, "image"))
    raster = to_raster(photo, file_format)
    with atomic_file(path, overwrite=overwrite) as file:
        encode(file, [raster], file_format)


def write_image(
    path: str | Path, image: Tensor, *, bit_depth: int | None = None, overwrite: bool = True
) -> None:
    """Write an image atomically.

    Integers are clipped to [0, 1] and rounded. Floats are written as they are, whatever their range.

    Args:
        path: the file, whose suffix decides the format. Missing folders are made.
        image: (1, C, H, W), (C, H, W) or (H, W) in [0, 1], with C = 1 or 3, on any device.
        bit_depth: 8, 16 (PNG, TIFF) or 32 (floats, in TIFF and FITS). None is 8, or 32 for FITS.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.

    Examples:
        >>> import torch
        >>> from tempfile import TemporaryDirectory
        >>> from deblur_torch.io import read_image, write_image
        >>> with TemporaryDirectory() as folder:
        ...     write_image(f"{folder}/grey.png", torch.full((1, 1), 0.25), bit_depth=16)
        ...     read_image(f"{folder}/grey.png")
        tensor([[[[0.2500]]]])
    """
    file_format = format_of_name(Path(path))
    bit_depth = (32 if file_format is FITS else 8) if bit_depth is None else bit_depth
    if bit_depth in _BIT_DEPTHS and bit_depth > file_format.largest_bit_depth:
        raise ValueError(f"{path}: {file_format.name} holds at most {file_format.largest_bit_depth} bits")
    write_photo(path, Photo(image, metadata=Metadata(bit_depth=bit_depth)), overwrite=overwrite)
