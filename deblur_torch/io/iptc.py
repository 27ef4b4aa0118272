"""IPTC records, which JPEG and PNG wrap in one of Photoshop's image resources."""

_RESOURCE = b"8BIM\x04\x04"
_JPEG_PREFIX = b"Photoshop 3.0\0"
_JPEG_SEGMENT_BYTES = 65533


def unwrap_iptc(resources: bytes | None) -> bytes | None:
    """The records among Photoshop's resources. Bare records are returned as they are."""
    data, start = (resources or b"").removeprefix(_JPEG_PREFIX), 0
    if data.startswith(b"\x1c"):
        return data
    while data.startswith(b"8BIM", start) and start + 12 <= len(data):
        # The name has its length in front, and both it and the contents are padded to even lengths.
        contents = start + 6 + (data[start + 6] + 2) // 2 * 2 + 4
        length = int.from_bytes(data[contents - 4 : contents])
        if data.startswith(_RESOURCE, start):
            return data[contents : contents + length] or None
        start = contents + length + length % 2
    return None


def wrap_iptc(records: bytes) -> bytes:
    """A nameless resource that holds the records."""
    return _RESOURCE + bytes(2) + len(records).to_bytes(4) + records + bytes(len(records) % 2)


def iptc_for_jpeg(records: bytes | None) -> bytes:
    """The APP13 segment with the records; empty if there are none, or too many."""
    contents = _JPEG_PREFIX + wrap_iptc(records or b"")
    fits = records and len(contents) <= _JPEG_SEGMENT_BYTES
    return b"\xff\xed" + (len(contents) + 2).to_bytes(2) + contents if fits else b""
