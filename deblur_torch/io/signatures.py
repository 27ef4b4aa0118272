"""Telling a file's format from its first bytes, so that even one that is not read can be named."""

import re
import zlib
from contextlib import suppress
from pathlib import Path

from deblur_torch.io import pillow
from deblur_torch.io.formats import GIF, WRITABLE, Format

RAW = "camera raw"
RAW_SUFFIXES = frozenset(
    {".3fr", ".arw", ".cr2", ".cr3", ".crw", ".dcr", ".dng", ".erf", ".iiq", ".kdc", ".mef", ".mos", ".mrw"}
    | {".nef", ".nrw", ".orf", ".pef", ".raf", ".rw2", ".rwl", ".sr2", ".srf", ".srw", ".x3f"}
)

# The first pattern that matches decides.
_READ = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    RAW: rb"II\*\0....CR|IIR[OS]|MMOR|IIU\0|FUJIFILMCCD|\0MRM|FOVb|II....HEAPCCDR|....ftypcrx ",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "WebP": rb"RIFF....WEBP",
    "BMP": rb"BM.{12}[\x0c-\x7c]\0\0\0",
    "GIF": rb"GIF8[79]a",
    "PPM": rb"P[1-6f]\s",
    "JPEG 2000": rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51",
    "FITS": rb"SIMPLE  =",
    "AVIF": rb"....ftyp(?:....){0,13}avi[fs]",
    "HEIF": rb"....ftyp(?:he[iv][cxms]|mif1|msf1)",
    "video": rb"....ftyp|\0...(?:moov|mdat|wide)|\x1aE\xdf\xa3|RIFF....AVI |FLV\x01|\0\0\x01\xba|0&\xb2u"
    rb"|YUV4MPEG2|(?:....)?G[\0\x40].{186}(?:....)?G",
}
_NOT_READ = {
    "a Photoshop": rb"8BPS",
    "a GIMP": rb"gimp xcf",
    "an OpenEXR": rb"v/1\x01",
    "a Radiance HDR": rb"#\?R(?:ADIANCE|GBE)",
    "a JPEG XL": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "a JPEG XR": rb"II\xbc",
    "a DICOM": rb".{128}DICM",
    "a NIfTI": rb".{344}n[+i]1\0|....n\+2\0",
    "an NRRD": rb"NRRD0",
    "an MRC": rb".{208}MAP ",
    "a Zeiss CZI": rb"ZISRAWFILE",
    "a Nikon ND2": rb"\xda\xce\xbe\x0a",
    "a Leica LIF": rb"p\0\0\0....\*",
    "an HDF5": rb"\x89HDF",
    "an XISF": rb"XISF0",
    "a SER": rb"LUCAM-RECORDER",
    "a PAM": rb"P7\s",
    "a colour PFM": rb"PF\s",
    "a QOI": rb"qoif",
    "a DDS": rb"DDS ",
    "a PDF": rb"%PDF",
    "a PostScript": rb"%!PS|\xc5\xd0\xd3\xc6",
    "an SVG": rb"\s*<(?:[?!].*<)?svg",
    "a NumPy": rb"\x93NUMPY",
    "a MATLAB": rb"MATLAB \d",
}
_DOCUMENTS = ("a PDF", "a PostScript", "an SVG", "a NumPy", "a MATLAB", "an HDF5", "a Windows icon")
_NOT_READ_BY_SUFFIX = {
    ".tga": "a Targa",
    ".pcx": "a PCX",
    ".ico": "a Windows icon",
    ".sgi": "an SGI",
    ".dpx": "a DPX",
    ".dcm": "a DICOM",
    ".dm3": "a Gatan DM3",
    ".dm4": "a Gatan DM4",
    ".oib": "an Olympus OIB",
    ".oir": "an Olympus OIR",
    ".ims": "an Imaris",
    ".mxf": "an MXF",
    ".ogv": "an Ogg",
}


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        head = file.read(512)
    if head.startswith(b"\x1f\x8b"):
        # Of the formats that are read, only FITS comes in gzip.
        with suppress(zlib.error):
            inner = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(head, 512)
            return inner if _match(_READ, inner) in ("FITS", None) else head
    return head


def _match(patterns: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, head, re.DOTALL)), None)


def identify(path: Path) -> str | None:
    """The name of the file's format, if it is one that is read."""
    found = _match(_READ, _head(path))
    # Most raw files are TIFFs whose first picture is a preview, and some have no signature.
    return RAW if found in ("TIFF", None) and path.suffix.lower() in RAW_SUFFIXES else found


def foreign_format(path: Path, pictures_only: bool = False) -> str | None:
    """A phrase such as "a DICOM file" for a file in a known format that is not read."""
    name = _match(_NOT_READ, _head(path)) or _NOT_READ_BY_SUFFIX.get(path.suffix.lower())
    return None if name is None or (pictures_only and name in _DOCUMENTS) else f"{name} file"


def why_unread(path: Path) -> str:
    """The cause to give for a file that ``identify`` does not know."""
    if name := foreign_format(path):
        return f"{name}, which is a format that deblur-torch does not read; convert it to TIFF or PNG"
    if len(head := _head(path)) < 18 and head.startswith((b"RIFF", b"BM")):
        return "the image is truncated"
    return "not an image or video in any format that deblur-torch reads" if head else "the file is empty"


def format_of_contents(path: Path) -> Format | None:
    """The format that a file's first bytes announce, if it is one that the file can be written in."""
    found = identify(path)
    if found == GIF.name and not pillow.is_animated(path):
        return None
    return next((writable for writable in WRITABLE if writable.name == found), None)
