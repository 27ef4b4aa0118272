"""XMP packets, which are copied but for the few properties that an edit makes untrue."""

import re

_LARGEST_IN_JPEG = 65502
_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))(\d)""")
_AXES = re.compile(rb"(?<=exif:Pixel)[XY](?=Dimension)|(?<=tiff:)[XY](?=Resolution)")
# They announce a phone's clip, depth map or gain map, or more XMP.
_ANNOUNCING = rb"(?:hdrgm:|G?Camera:(?:MotionPhoto|MicroVideo)|GDepth:|GImage:|xmpNote:HasExtendedXMP)\w*+"
_ATTACHMENTS = re.compile(rb"""\s%s=(?:"[^"]*+"|'[^']*+')|<(%s)>[^<]*+</\1>""" % (_ANNOUNCING, _ANNOUNCING))


def xmp_orientation(xmp: bytes | None) -> int:
    """The orientation that the packet gives, or 1."""
    found = _ORIENTATION.search(xmp or b"")
    return int(found[2]) if found else 1


def turned_xmp(xmp: bytes | None, turn: int, orientation: int = 1) -> bytes | None:
    """The packet for a picture to which the orientation ``turn`` was applied, and that now has another."""
    xmp = _ORIENTATION.sub(rb"\g<1>%d" % orientation, (xmp or b"").rstrip(b"\0"))
    return (_AXES.sub(lambda axis: b"Y" if axis[0] == b"X" else b"X", xmp) if turn >= 5 else xmp) or None


def without_attachments(xmp: bytes | None) -> bytes | None:
    """The packet for a file that has no clip, gain map or extended XMP."""
    xmp = _ATTACHMENTS.sub(b"", xmp or b"")
    before, _, rest = xmp.partition(b"<Container:Directory>")
    _, closing, after = rest.partition(b"</Container:Directory>")
    return (before + after if closing else xmp) or None


def announces_clip(xmp: bytes | None) -> bool:
    """Whether the packet is a motion photo's."""
    return bool(re.search(rb"""Camera:(?:MotionPhoto|MicroVideo)(?:=["']|>)1""", xmp or b""))


def xmp_for_jpeg(xmp: bytes | None) -> bytes | None:
    """The packet if it fits in one JPEG segment, if need be without its padding and indentation."""
    if xmp and len(xmp) > _LARGEST_IN_JPEG:
        xmp = re.sub(rb">\s++<", b"><", xmp)
    return xmp if xmp and len(xmp) <= _LARGEST_IN_JPEG else None
