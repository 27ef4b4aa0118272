"""Whether a file ends before its container says that it does. FFmpeg takes that for the video's end."""

import io
import struct
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from deblur_torch.io.video.boxes import box_header

_SEGMENT, _CLUSTER = b"\x18\x53\x80\x67", b"\x1f\x43\xb6\x75"
_PACK = 0xBA
_ASF_OBJECTS = (b"\x30\x26\xb2\x75", b"\x36\x26\xb2\x75")
"""How the identifiers of the header and of the data begin."""
_TRANSPORT_PACKETS = {188: 0, 192: 4, 204: 0}
"""For each size of a packet, where its sync byte is."""


def _overruns(file: BinaryIO, size: int, length_of: Callable[[bytes], int | None], start: int = 0) -> bool:
    """Whether a chain of chunks goes past the end. It stops where ``length_of`` knows no chunk."""
    while start < size:
        file.seek(start)
        if not (length := length_of(file.read(24).ljust(24, b"\xff"))):
            return False
        start += length
    return start > size


def _box_length(head: bytes) -> int | None:
    kind, _, length = box_header(head)
    # Some cameras append data of their own, which may look like a box of any length.
    return length if kind in (b"moov", b"mdat", b"moof") or (length < 2**16 and kind.isalpha()) else None


def _riff_length(head: bytes) -> int | None:
    (length,) = struct.unpack_from("<I", head, 4)
    return 8 + length if head.startswith(b"RIFF") and length < 2**32 - 1 else None


def _flv_length(head: bytes) -> int | None:
    return 15 + int.from_bytes(head[1:4]) if head[0] in (8, 9, 18) else None


def _asf_length(head: bytes) -> int | None:
    return struct.unpack_from("<Q", head, 16)[0] if head.startswith(_ASF_OBJECTS) else None


def _program_stream_length(head: bytes) -> int | None:
    if not head.startswith(b"\0\0\1") or head[3] < _PACK:
        return None
    if head[3] == _PACK:
        return 14 + (head[13] & 7) if head[4] >> 6 == 1 else 12  # MPEG-2, or MPEG-1
    return 6 + int.from_bytes(head[4:6])


def _matroska_is_cut(file: BinaryIO, size: int) -> bool:
    """The segment and its clusters are entered, since a recording gives them no length."""
    start, end = 0, None
    while start < (end or size):
        file.seek(start)
        head = file.read(12).ljust(12, b"\xff")
        name = 9 - head[0].bit_length()
        if name > 4 or not head[name]:
            return True  # No element starts so: a download has left a gap.
        digits = 9 - head[name].bit_length()
        unknown = 2 ** (7 * digits) - 1
        length = int.from_bytes(head[name : name + digits]) & unknown
        start += name + digits
        if start + (length != unknown) * length > size:
            return True
        if head[:name] == _SEGMENT and length != unknown:
            end = start + length
        start += 0 if head[:name] in (_SEGMENT, _CLUSTER) else length
    return False


def _transport_stream_is_cut(file: BinaryIO, size: int) -> bool:
    def ends_whole(packet: int, sync: int) -> bool:
        file.seek(max(size - 2 * packet, 0))
        return file.read()[sync::packet] == b"GG"

    return not any(ends_whole(*layout) for layout in _TRANSPORT_PACKETS.items())


_CHECKS: dict[str, Callable[[BinaryIO, int], bool]] = {
    "matroska": _matroska_is_cut,
    "mpegts": _transport_stream_is_cut,
    "mov": lambda file, size: _overruns(file, size, _box_length),
    # Some writers count the header's own eight bytes.
    "avi": lambda file, size: _overruns(file, size + 8, _riff_length),
    "flv": lambda file, size: _overruns(file, size + 4, _flv_length, 13),
    "mpeg": lambda file, size: _overruns(file, size, _program_stream_length),
    "asf": lambda file, size: _overruns(file, size, _asf_length),
}


def is_cut_short(path: Path, demuxer: str) -> bool:
    """False also for a container that states no lengths. ``demuxer`` is FFmpeg's first name for it."""
    with path.open("rb") as file:
        return demuxer in _CHECKS and _CHECKS[demuxer](file, file.seek(0, io.SEEK_END))
