"""XMP packets, which are copied but for the few properties that an edit makes untrue."""

import re

_LARGEST_IN_JPEG = 65502
_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))(\d)""")
_AXES = re.compile(rb"(?<=exif:Pixel)[XY](?=Dimension)|(?<=tiff:)[XY](?=Resolution)")
# They announce a phone's video, depth map or gain map, or more XMP, none of which is copied.
_ATTACHMENTS = re.compile(
    rb"\s(?:hdrgm:|G?Camera:(?:MotionPhoto|MicroVideo)|GDepth:|GImage:|xmpNote:HasExtendedXMP)"
    rb"""\w*+=(?:"[^"]*+"|'[^']*+')"""
)


def xmp_orientation(xmp: bytes | None) -> int:
    """The orientation that the packet gives, or 1."""
    found = _ORIENTATION.search(xmp or b"")
    return int(found[2]) if found else 1


def upright_xmp(xmp: bytes | None, orientation: int) -> bytes | None:
    """The packet for a picture that was turned upright and has no attachments."""
    if not xmp:
        return None
    xmp = _ATTACHMENTS.sub(b"", _ORIENTATION.sub(rb"\g<1>1", xmp.rstrip(b"\0")))
    before, _, rest = xmp.partition(b"<Container:Directory>")
    _, closing, after = rest.partition(b"</Container:Directory>")
    xmp = before + after if closing else xmp
    return _AXES.sub(lambda axis: b"Y" if axis[0] == b"X" else b"X", xmp) if orientation >= 5 else xmp


def xmp_for_jpeg(xmp: bytes | None) -> bytes | None:
    """The packet if it fits in one JPEG segment, if need be without its padding and indentation."""
    if xmp and len(xmp) > _LARGEST_IN_JPEG:
        xmp = re.sub(rb">\s++<", b"><", xmp)
    return xmp if xmp and len(xmp) <= _LARGEST_IN_JPEG else None
