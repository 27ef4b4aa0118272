"""Photoshop's image resources, in which JPEG and PNG wrap IPTC records."""

from collections.abc import Iterator

_SIGNATURE = b"8BIM"
_IPTC = 0x0404
_KEPT = (0x040A, 0x040B, *range(2000, 3000))
"""The copyright flag, its URL and the paths. The others are previews, digests and the editor's settings."""
_JPEG_PREFIX = b"Photoshop 3.0\0"
_JPEG_PART_BYTES = 65533 - len(_JPEG_PREFIX)


def _resources(data: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """Each one's number, its contents, and the whole of it."""
    start = 0
    while data.startswith(_SIGNATURE, start) and start + 12 <= len(data):
        # The name has its length in front, and both it and the contents are padded to even lengths.
        contents = start + 6 + (data[start + 6] + 2) // 2 * 2 + 4
        length = int.from_bytes(data[contents - 4 : contents])
        end = contents + length + length % 2
        yield int.from_bytes(data[start + 4 : start + 6]), data[contents:end][:length], data[start:end]
        start = end


def unwrap_iptc(resources: bytes | None) -> bytes | None:
    """The records among Photoshop's resources. Bare records are returned as they are."""
    data = (resources or b"").removeprefix(_JPEG_PREFIX)
    if data.startswith(b"\x1c"):
        return data
    return next((contents for number, contents, _ in _resources(data) if number == _IPTC), None) or None


def wrap_iptc(records: bytes) -> bytes:
    """A nameless resource that holds the records."""
    head = _SIGNATURE + _IPTC.to_bytes(2) + bytes(2) + len(records).to_bytes(4)
    return head + records + bytes(len(records) % 2)


def kept_resources(resources: bytes) -> bytes:
    """Those besides the IPTC records that stay true of an edited picture."""
    return b"".join(whole for number, _, whole in _resources(resources) if number in _KEPT)


def iptc_fits_jpeg(records: bytes | None) -> bool:
    """Whether there are records, and one segment holds them: few readers join several."""
    return records is not None and len(wrap_iptc(records)) <= _JPEG_PART_BYTES


def photoshop_segments(records: bytes | None, others: bytes) -> bytes:
    """JPEG's APP13 segments with the IPTC records and other resources."""
    data = (wrap_iptc(records) if records and iptc_fits_jpeg(records) else b"") + others
    parts = (_JPEG_PREFIX + data[at : at + _JPEG_PART_BYTES] for at in range(0, len(data), _JPEG_PART_BYTES))
    return b"".join(b"\xff\xed" + (len(part) + 2).to_bytes(2) + part for part in parts)
