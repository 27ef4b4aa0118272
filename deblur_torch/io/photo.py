"""A photo, with everything that its file held besides the colours."""

from dataclasses import dataclass, field, replace

import numpy as np
from torch import Tensor


@dataclass(frozen=True, eq=False, kw_only=True)
class Extras:
    """What a file carries that only its own format can hold. Each format's module adds the contents."""

    format_name: str
    names: tuple[str, ...]
    """The contents, in the user's words."""
    size: tuple[int, ...] | None = None
    """The height and width of the upright picture, if the contents fit no other."""


@dataclass(frozen=True)
class Metadata:
    """What a file records about its pixels."""

    bit_depth: int = 8
    """8 or 16 for integers, 32 for floats."""
    value_range: tuple[float, float] = (0.0, 1.0)
    """The values of a float file that 0 and 1 stand for."""
    icc_profile: bytes | None = field(default=None, repr=False)
    """The ICC colour profile."""
    png_colour_chunks: tuple[tuple[bytes, bytes], ...] = ()
    """PNG's other ways to state a colour space, as (type, contents)."""
    exif: bytes | None = field(default=None, repr=False)
    """The EXIF block, without orientation or thumbnail."""
    dpi: tuple[float, float] | None = None
    """Dots per inch along x and y."""
    frames: int = 1
    """How many pages, planes or frames the file has."""
    xmp: bytes | None = field(default=None, repr=False)
    """The XMP packet, which holds ratings, keywords and rights."""
    iptc: bytes | None = field(default=None, repr=False)
    """IPTC-IIM records."""
    fits_header: str | None = field(default=None, repr=False)
    """The cards of a FITS header, 80 characters each."""
    is_raw: bool = False
    """Developed from a camera raw file, in linear light. Formats for display get the sRGB curve."""
    duration: float | None = None
    """For how many seconds a frame of an animated GIF, PNG, WebP or AVIF is shown."""
    plays: int = 0
    """How often an animation is played; 0 is without end."""
    no_data: float | None = None
    """The value that marks a TIFF's samples as not measured."""
    extras: Extras | None = field(default=None, repr=False)
    """What only the file's own format holds, such as a gain map, a clip or text. None leaves it out."""
    unread: tuple[str, ...] = ()
    """The names of the file's parts that no output gets."""


@dataclass(frozen=True)
class Photo:
    """An upright photo. Put a result in with ``dataclasses.replace`` to write it as the original was."""

    image: Tensor
    """(1, C, H, W) in [0, 1], C = 1 or 3."""
    alpha: Tensor | None = None
    """(1, 1, H, W) in [0, 1]. The colours are not multiplied by it."""
    metadata: Metadata = Metadata()
    """Bit depth, colour profile, EXIF and the like."""
    stored: np.ndarray | None = field(default=None, repr=False, compare=False)
    """A float file's own (H, W, C) values. Blank pixels, and those that ``image`` still has as they were
    read, are written from here, so that scaling them to [0, 1] and back does not round them."""
    blank: np.ndarray | None = field(default=None, repr=False, compare=False)
    """(H, W, C) booleans: where the file has ``metadata.no_data``, and will have it again when written."""

    def as_float(self) -> "Photo":
        """The same photo, to be written as floats in the file's own counts, which are never clipped.

        Returns:
            A photo with a bit depth of 32. One that has it already is returned as it is.
        """
        if self.metadata.bit_depth == 32:
            return self
        white = 2.0**self.metadata.bit_depth - 1
        counts = self.image[0].detach().permute(1, 2, 0).cpu().mul(white).round().numpy()
        metadata = replace(self.metadata, bit_depth=32, value_range=(0.0, white))
        return replace(self, metadata=metadata, stored=counts)


@dataclass(frozen=True)
class Raster:
    """The samples and metadata that a codec reads or writes."""

    samples: np.ndarray
    """(H, W, C) uint8, uint16 or floats: grey or RGB, then alpha if C is 2 or 4."""
    metadata: Metadata
    orientation: int = 1
    """The EXIF orientation that is still to be applied to the metadata."""
    is_upright: bool = False
    """Whether the decoder has applied it to the samples."""
