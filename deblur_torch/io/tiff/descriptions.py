"""The descriptions in which ImageJ, OME and tifffile state a TIFF's axes and calibration."""

import re
from xml.sax.saxutils import escape

import numpy as np

_IMAGEJ_AXES = re.compile(rb"^(images|channels|slices|frames|hyperstack|mode)=.*\n?", re.MULTILINE)
_OME_TYPES = {"float32": "float", "float64": "double"}


def _is_ome(description: bytes) -> bool:
    return description.rstrip(b"\0 \r\n").endswith(b"OME>")


def for_one_page(description: bytes) -> bytes | None:
    """What stays true of a stack's description if one page is saved alone."""
    if description.startswith(b"ImageJ="):
        return _IMAGEJ_AXES.sub(b"", description)
    return None if _is_ome(description) or re.match(rb'\{.*"shape"', description) else description


def for_copy(description: bytes, names: tuple[str, str], types: tuple[np.dtype, np.dtype]) -> bytes:
    """The description for a copy of a stack, given the old and the new file name and sample type."""
    if not _is_ome(description):
        return re.sub(rb', "truncated": true|"truncated": true, ', b"", description)
    old, new = (f'FileName="{escape(name)}"'.encode(errors="replace") for name in names)
    description = description.replace(old, new)
    if types[0] != types[1]:
        kind = _OME_TYPES.get(types[1].name, types[1].name).encode()
        description = re.sub(rb'(Type=")(?:u?int\d+|float|double|bit)"', rb"\g<1>" + kind + b'"', description)
    # A sharpened peak may need more bits than the sensor had.
    return re.sub(rb'\sSignificantBits="\d+"', b"", description)
