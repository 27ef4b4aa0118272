"""Telling a file's format from its first bytes, so that even one that is not read can be named."""

import re
import zlib
from contextlib import suppress
from pathlib import Path

import puremagic
from PIL import Image

from deblur_torch.io import pillow
from deblur_torch.io.formats import GIF, WRITABLE, Format

RAW = "camera raw"
RAW_SUFFIXES = frozenset(
    {".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos", ".mrw"}
    | {".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"}
)

_KNOWN_TO_PILLOW = ("PNG", "JPEG", "TIFF", "WebP", "BMP", "GIF", "JPEG2000", "FITS")
# These come first: no library that is always installed tells them from TIFF, from text or from one another.
_PATTERNS = {
    RAW: rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|\0MRM|FOVb|II....HEAPCCDR|....ftypcrx ",
    "PPM": rb"P[1-6f]\s",
    "AVIF": rb"....ftyp(?:....){0,13}avi[fs]",
    "HEIF": rb"....ftyp(?:he[iv][cxms]|mif1|msf1)",
}
_VIDEO = (
    rb"....ftyp|\0...(?:moov|mdat|wide)|\x1aE\xdf\xa3|RIFF....AVI |FLV\x01|\0\0\x01\xba|0&\xb2u"
    rb"|YUV4MPEG2|(?:....)?G[\0\x40].{186}(?:....)?G"
)
_DOCUMENTS = {".pdf": "a PDF", ".eps": "a PostScript", ".svg": "an SVG", ".ico": "a Windows icon"}
_DOCUMENTS |= {".npy": "a NumPy", ".mat": "a MATLAB", ".h5": "an HDF5"}
_NOT_READ = {".psd": "a Photoshop", ".xcf": "a GIMP", ".exr": "an OpenEXR", ".hdr": "a Radiance HDR"}
_NOT_READ |= {".jxl": "a JPEG XL", ".jxr": "a JPEG XR", ".tga": "a Targa", ".pcx": "a PCX", ".qoi": "a QOI"}
_NOT_READ |= {".dds": "a DDS", ".sgi": "an SGI", ".dpx": "a DPX", ".pam": "a PAM", ".pfm": "a colour PFM"}
_NOT_READ |= {".dcm": "a DICOM", ".nii": "a NIfTI", ".nrrd": "an NRRD", ".mrc": "an MRC", ".ims": "an Imaris"}
_NOT_READ |= {".czi": "a Zeiss CZI", ".nd2": "a Nikon ND2", ".lif": "a Leica LIF", ".xisf": "an XISF"}
_NOT_READ |= {".dm3": "a Gatan DM3", ".dm4": "a Gatan DM4", ".oib": "an Olympus OIB", ".ser": "a SER"}
_NOT_READ |= {".oir": "an Olympus OIR", ".mxf": "an MXF", ".ogv": "an Ogg"}
_LEAST_SIGNATURE = 4
"""Bytes. Text may start with a shorter one."""


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(512)
    if head.startswith(b"\x1f\x8b"):
        # Of the formats that are read, only FITS comes in gzip.
        with suppress(zlib.error):
            inner = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, 512)
            return inner if _match(inner) in ("FITS", None) else head
    return head


def _match(head: bytes) -> str | None:
    Image.init()
    names = [name for name, pattern in _PATTERNS.items() if re.match(pattern, head, re.DOTALL)]
    names += [name for name in _KNOWN_TO_PILLOW if (accept := Image.OPEN[name.upper()][1]) and accept(head)]
    return names[0] if names else "video" if re.match(_VIDEO, head, re.DOTALL) else None


def identify(path: Path) -> str | None:
    """The name of the file's format, if it is one that is read."""
    found = _match(_head(path))
    # Most raw files are TIFFs whose first picture is a preview, and some have no signature.
    return RAW if found in ("TIFF", None) and path.suffix.lower() in RAW_SUFFIXES else found


def foreign_format(path: Path, pictures_only: bool = False) -> str | None:
    """A phrase such as "a DICOM file" for a file in a known format that is not read."""
    guesses = []
    with suppress(puremagic.PureError, ValueError):
        guesses = puremagic.magic_string(_head(path))
    suffixes = [guess.extension for guess in guesses if len(guess.byte_match) >= _LEAST_SIGNATURE]
    suffixes.append(Path(path.name.lower().removesuffix(".gz")).suffix)
    names = _NOT_READ if pictures_only else _NOT_READ | _DOCUMENTS
    return next((f"{names[suffix]} file" for suffix in suffixes if suffix in names), None)


def why_unread(path: Path) -> str:
    """The cause to give for a file that ``identify`` does not know."""
    if name := foreign_format(path):
        return f"{name}, which is a format that deblur-torch does not read; convert it to TIFF or PNG"
    if len(head := _head(path)) < 18 and head.startswith((b"RIFF", b"\x89PNG")):
        return "the image is truncated"
    return "not an image or video in any format that deblur-torch reads" if head else "the file is empty"


def format_of_contents(path: Path) -> Format | None:
    """The format that a file's first bytes announce, if it is one that the file can be written in."""
    found = identify(path)
    if found == GIF.name and not pillow.is_animated(path):
        return None
    return next((writable for writable in WRITABLE if writable.name == found), None)
