"""Reading photos, and the pages, planes and frames of files that hold many."""

import dataclasses
import os
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from torch import Tensor

from deblur_torch.io import fits, heif, jpeg, pillow, png, raw, video
from deblur_torch.io.exif import upright, upright_exif
from deblur_torch.io.formats import IMAGE_SUFFIXES, UnusableFileError, blaming
from deblur_torch.io.photo import Photo, Raster
from deblur_torch.io.samples import blanks_of, full_scale, range_of, to_tensor, without_blanks
from deblur_torch.io.signatures import RAW, RAW_SUFFIXES, identify, why_unread
from deblur_torch.io.tiff import codec as tiff
from deblur_torch.io.xmp import turned_xmp

_PROFILE_SPACES = {1: b"GRAY", 3: b"RGB "}
_OF_ONE_PICTURE = {"JPEG": jpeg.decode, RAW: raw.decode}
_OF_MANY_PICTURES = {
    "PNG": png.decode_all,
    "TIFF": tiff.decode_all,
    "HEIF": heif.decode_all,
    "FITS": fits.decode_all,
    "video": video.decode_all,
}


def profile_for(profile: bytes | None, channels: int) -> bytes | None:
    """An ICC profile if it describes grey or RGB as the pixels are; a CMYK one no longer does."""
    return profile if profile and profile[16:20] == _PROFILE_SPACES[channels] else None


def _decode(path: Path) -> Iterator[Raster]:
    found = identify(path)
    if found is None:
        raise UnusableFileError(why_unread(path))
    found = RAW if found == "TIFF" and tiff.is_camera_raw(path) else found
    if found in _OF_ONE_PICTURE:
        yield _OF_ONE_PICTURE[found](path)
    else:
        yield from _OF_MANY_PICTURES.get(found, pillow.decode_all)(path)


def to_photo(raster: Raster) -> Photo:
    """Decoded samples as upright tensors in [0, 1]."""
    metadata, orientation = raster.metadata, raster.orientation
    samples = raster.samples if raster.is_upright else upright(raster.samples, orientation)
    channels = 3 if samples.shape[2] >= 3 else 1
    colours, alpha, full = samples[..., :channels], samples[..., channels:], full_scale(samples)
    blank = None if metadata.no_data is None else blanks_of(colours, metadata.no_data)
    if samples.dtype.kind == "u" and samples.itemsize <= 2:
        bit_depth, value_range, image = 8 * samples.itemsize, (0.0, 1.0), to_tensor(colours, 0, full)
    else:
        unknown = ~np.isfinite(colours)
        # Only FITS and GDAL give NaN a meaning.
        if (metadata.fits_header is None and blank is None and unknown.any()) or not np.isfinite(alpha).all():
            raise UnusableFileError("holds NaN or infinite values")
        values = without_blanks(colours, unknown if blank is None else unknown | blank)
        value_range = range_of(values)
        bit_depth, image = 32, to_tensor(values, *value_range)
    dpi = metadata.dpi if metadata.dpi and all(1 <= dots < 65536 for dots in metadata.dpi) else None
    metadata = dataclasses.replace(
        metadata,
        bit_depth=bit_depth,
        value_range=value_range,
        icc_profile=profile_for(metadata.icc_profile, channels),
        exif=upright_exif(metadata.exif, orientation, *samples.shape[:2]),
        dpi=(dpi[1], dpi[0]) if dpi and orientation >= 5 else dpi,
        xmp=turned_xmp(metadata.xmp, orientation),
    )
    stored = colours if bit_depth == 32 else None
    return Photo(image, to_tensor(alpha, 0, full) if alpha.size else None, metadata, stored, blank)


def read_frames(path: str | Path) -> Generator[Photo, None, None]:
    """Read each page of a TIFF, plane of a FITS file, or frame of an animation or a video in turn.

    Each is as ``read_photo`` gives it. Any other file gives one photo.

    Args:
        path: the file. Its contents decide the format, not its suffix.

    Yields:
        Each picture in the file's order.
    """
    path = Path(path)
    with blaming(path, "the image is truncated or damaged"):
        yield from map(to_photo, _decode(path))


def read_photo(path: str | Path) -> Photo:
    """Read an image file with its alpha and metadata.

    Floats that leave [0, 1] are scaled into it, and ``metadata.value_range`` tells how. Of several pictures
    this is the first, and ``metadata.frames`` tells their number.

    Args:
        path: the file. Its contents decide the format, not its suffix.

    Returns:
        The upright photo, whose image is (1, C, H, W) float32 in [0, 1] on the CPU.
    """
    with closing(read_frames(path)) as frames:
        return next(frames)


def read_image(path: str | Path) -> Tensor:
    """Read an image file as a tensor, turned upright by its EXIF orientation.

    Alpha and metadata are left out; ``read_photo`` keeps them. Floats that leave [0, 1] are scaled into it,
    and of several pictures the first is read, each with a warning.

    Args:
        path: the file. Its contents decide the format, not its suffix.

    Returns:
        (1, C, H, W) float32 in [0, 1] on the CPU, with C = 1 or 3.

    Examples:
        >>> from deblur_torch.io import read_image
        >>> from pathlib import Path
        >>> from skimage import data
        >>> read_image(Path(data.__file__).with_name("camera.png")).shape
        torch.Size([1, 1, 512, 512])
    """
    photo = read_photo(path)
    black, white = photo.metadata.value_range
    if (black, white) != (0, 1):
        warnings.warn(f"{path}: values from {black:g} to {white:g} were scaled to [0, 1]", stacklevel=2)
    if photo.metadata.frames > 1:
        warnings.warn(
            f"{path}: only the first of {photo.metadata.frames} pictures was read; see read_frames",
            stacklevel=2,
        )
    return photo.image


def list_files(folder: str | Path, recursive: bool = False) -> list[Path]:
    """A folder's files in order of name, without hidden ones or pipes. Links to folders are not followed."""
    found = []
    for path in sorted(Path(folder).iterdir()):
        if path.name.startswith("."):
            continue
        # A broken link is listed, so that it is reported. Opening a named pipe would block.
        if path.is_file() or not path.exists():
            found.append(path)
        elif recursive and path.is_dir() and not path.is_symlink():
            found += list_files(path, recursive)
    return found


def is_readable(path: Path) -> bool:
    """Whether the path is a regular file that may be opened."""
    return path.is_file() and os.access(path, os.R_OK)


def is_image(path: Path) -> bool:
    """Whether a file is a still image, by its suffix or its contents."""
    if path.suffix.lower() in IMAGE_SUFFIXES | RAW_SUFFIXES:
        return True
    # A TIFF under another suffix may be anything, and the other signatures are too short to go by.
    return is_readable(path) and identify(path) in ("PNG", "JPEG", "WebP", "FITS")


def list_images(folder: str | Path, *, recursive: bool = False) -> list[Path]:
    """List a folder's still images, known by suffix or contents. Hidden files are left out.

    Args:
        folder: where to look.
        recursive: whether to include subfolders. Links to folders are not followed.

    Returns:
        The paths in order of name.
    """
    return list(filter(is_image, list_files(folder, recursive)))
