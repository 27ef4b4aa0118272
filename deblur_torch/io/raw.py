"""Camera raw files, developed by LibRaw through the ``raw`` extra."""

import dataclasses
from pathlib import Path

import imagecodecs

from deblur_torch.io.formats import UnusableFileError, check_size, import_extra
from deblur_torch.io.photo import Raster
from deblur_torch.io.tiff.codec import read_tags

_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)
"""EXIF's number for each of LibRaw's flips."""
_D65 = (0.3127, 0.3290, 1.0)
_SRGB_PRIMARIES = (0.64, 0.33, 1.0, 0.30, 0.60, 1.0, 0.15, 0.06, 1.0)


def _linear_profile(channels: int) -> bytes:
    if channels == 1:
        return imagecodecs.cms_profile("gray", whitepoint=_D65, gamma=1.0)
    return imagecodecs.cms_profile("rgb", whitepoint=_D65, primaries=_SRGB_PRIMARIES, gamma=1.0)


def decode(path: Path) -> Raster:
    """16 bits of linear light with sRGB's primaries and the camera's white balance; 1 is saturation."""
    rawpy = import_extra("rawpy", "raw", "a camera raw file")
    with path.open("rb") as file:
        try:
            with rawpy.imread(file) as raw:
                check_size(raw.sizes.width, raw.sizes.height)
                orientation = _ORIENTATIONS[raw.sizes.flip % 8]
                samples = raw.postprocess(
                    gamma=(1, 1), no_auto_bright=True, adjust_maximum_thr=0, output_bps=16, use_camera_wb=True
                )
        except rawpy.LibRawError as error:
            cause = b" ".join(part if isinstance(part, bytes) else str(part).encode() for part in error.args)
            raise UnusableFileError(
                f"a camera raw file that LibRaw cannot develop ({cause.decode(errors='replace')}); "
                "develop it to a 16-bit TIFF with the camera's software"
            ) from None
        metadata, _ = read_tags(file)
    metadata = dataclasses.replace(metadata, icc_profile=_linear_profile(samples.shape[2]), is_raw=True)
    return Raster(samples, metadata, orientation, is_upright=True)
