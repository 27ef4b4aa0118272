"""HEIC and HEIF, through the ``heic`` extra."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from deblur_torch.io.animation import counting
from deblur_torch.io.colour_tags import cicp_chunks
from deblur_torch.io.exif import orientation_of, parse_exif
from deblur_torch.io.formats import check_size, import_extra
from deblur_torch.io.iptc import unwrap_iptc
from deblur_torch.io.photo import Metadata, Raster
from deblur_torch.io.samples import straightened
from deblur_torch.io.xmp import announces_clip


def _unread(info: dict[str, Any]) -> tuple[str, ...]:
    kinds = ("HDR gain map" if "gainmap" in kind.lower() else "mattes" for kind in info.get("aux", ()))
    others = ["depth map"] * bool(info.get("depth_images")) + ["motion clip"] * announces_clip(
        info.get("xmp")
    )
    return tuple(dict.fromkeys([*kinds, *others]))


def _raster(heif: Any, frames: int) -> Raster:
    check_size(*heif.size)
    info, nclx = heif.info, heif.info.get("nclx_profile")
    iptc = (block["data"] for block in info.get("metadata", ()) if block["type"] == "iptc")
    metadata = Metadata(
        icc_profile=info.get("icc_profile"),
        png_colour_chunks=cicp_chunks(nclx["color_primaries"], nclx["transfer_characteristics"])
        if nclx
        else (),
        exif=info.get("exif"),
        frames=frames,
        unread=_unread(info),
        xmp=info.get("xmp"),
        iptc=unwrap_iptc(next(iptc, None)),
    )
    samples = np.atleast_3d(np.array(heif))
    if samples.itemsize == 2:
        # The decoder shifts 10 or 12 bits to the top, which would leave white and opaque short of 1.
        samples |= samples >> info["bit_depth"]
    samples = straightened(samples) if heif.premultiplied_alpha else samples
    # The decoder has applied the container's rotation, of which the EXIF orientation is only a copy.
    return Raster(samples, metadata, orientation_of(parse_exif(metadata.exif)), is_upright=True)


def decode_all(path: Path) -> Iterator[Raster]:
    """The primary picture, and then the others of a burst or a collection."""
    file = import_extra("pillow_heif", "heic", "reading HEIC").open_heif(path, convert_hdr_to_8bit=False)
    for count, index in enumerate(sorted(range(len(file)), key=lambda index: index != file.primary_index)):
        with counting(count, len(file)):
            raster = _raster(file[index], len(file))
        yield raster
