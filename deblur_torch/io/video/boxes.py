"""The boxes of MP4 and QuickTime files that FFmpeg does not write: makers' metadata, and unknown tracks.

They are copied from the input into a finished output, whose last box is ``moov``.
"""

import io
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

Box = tuple[bytes, bytes]
"""A kind, and the contents without their header."""
Spans = Sequence[tuple[int, int]]
"""The position and the size of each sample of a track."""

_METADATA = (b"udta", b"meta")
_ABOVE_OFFSETS = (b"mdia", b"minf", b"stbl")
_OFFSET_TYPES = {b"stco": "I", b"co64": "Q"}
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")


def box_header(head: bytes) -> tuple[bytes, int, int]:
    """From a box's first 16 bytes: its kind, its header's length, and its length, or 0 if it is the last."""
    length, kind, long_length = struct.unpack_from(">I4sQ", head.ljust(16, b"\0"))
    return (kind, 16, long_length) if length == 1 else (kind, 8, length)


def _walk(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Each box's kind, start and end, with the file's position at its contents."""
    start, size = 0, file.seek(0, io.SEEK_END)
    while start + 8 <= size:
        file.seek(start)
        kind, header, length = box_header(file.read(16))
        end = start + length if length else size
        if not start + header <= end <= size:
            return
        file.seek(start + header)
        yield kind, start, end
        start = end


def _read(file: BinaryIO, *kinds: bytes) -> list[Box]:
    return [
        (kind, file.read(end - file.tell())) for kind, _, end in _walk(file) if not kinds or kind in kinds
    ]


def _children(contents: bytes) -> list[Box]:
    return _read(io.BytesIO(contents))


def _packed(boxes: Iterable[Box]) -> bytes:
    return b"".join(struct.pack(">I4s", 8 + len(contents), kind) + contents for kind, contents in boxes)


def _after_times(header: bytes) -> int:
    """Where ``mvhd`` has its time scale, and ``tkhd`` its track's number."""
    return 20 if header[0] else 12


def _number(header: bytes) -> int:
    return struct.unpack_from(">I", header, _after_times(header))[0]


def _track_number(track: bytes) -> int:
    return _number(dict(_children(track))[b"tkhd"])


def _chunk_offsets(kind: bytes, contents: bytes) -> tuple[int, ...]:
    """Those in a box or under it."""
    if kind in _OFFSET_TYPES:
        (count,) = struct.unpack_from(">I", contents, 4)
        return struct.unpack_from(f">{count}{_OFFSET_TYPES[kind]}", contents, 8)
    children = _children(contents) if kind in (b"trak", *_ABOVE_OFFSETS) else []
    return tuple(offset for child in children for offset in _chunk_offsets(*child))


def _moved(track: bytes, positions: Mapping[int, int], number: int) -> bytes:
    """A track with another number, whose samples lie at other positions."""
    boxes = []
    for kind, contents in _children(track):
        if kind in _ABOVE_OFFSETS:
            contents = _moved(contents, positions, number)
        elif kind == b"tkhd":
            at = _after_times(contents)
            contents = contents[:at] + struct.pack(">I", number) + contents[at + 4 :]
        elif kind in _OFFSET_TYPES:
            offsets = [positions[offset] for offset in _chunk_offsets(kind, contents)]
            kind, contents = b"co64", contents[:8] + struct.pack(f">{len(offsets)}Q", *offsets)
        boxes.append((kind, contents))
    return _packed(boxes)


class Movie:
    """The ``moov`` box of a file, and its XMP."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            found = _read(file, b"moov", b"uuid")
        self._boxes = _children(dict(found)[b"moov"])
        self._xmp = [box for box in found if box[1].startswith(_XMP)]
        self._tracks = {_track_number(track): track for kind, track in self._boxes if kind == b"trak"}
        header = dict(self._boxes).get(b"mvhd")
        self.time_scale = _number(header) if header else 0
        """0 if ``moov`` is compressed."""

    def can_copy(self, number: int, samples: Spans) -> bool:
        """Whether these samples are all that a track points to. Not so in a fragmented file."""
        offsets = {*_chunk_offsets(b"trak", self._tracks.get(number, b""))}
        return bool(offsets) and offsets <= dict(samples).keys() and b"mvex" not in dict(self._boxes)

    def _with_own_metadata(self, track: bytes) -> bytes:
        """A track of the output, with the ``meta`` box of the input's. An iPhone names its lens there."""
        own = _children(self._tracks.get(_track_number(track), b""))
        return track + _packed(box for box in own if box[0] == b"meta")

    def _copy_samples(self, file: BinaryIO, tracks: Iterable[Spans]) -> dict[int, int]:
        """Write an ``mdat``, and return the new position for each old one."""
        spans, positions = sorted({span for track in tracks for span in track}), {}
        file.write(struct.pack(">I4sQ", 1, b"mdat", 16 + sum(size for _, size in spans)))
        with self._path.open("rb") as source:
            for position, size in spans:
                source.seek(position)
                positions[position] = file.tell()
                file.write(source.read(size))
        return positions

    def complete(self, target: Path, tracks: Mapping[int, Spans]) -> None:
        """Add the metadata and these tracks to a file that has the same time scale and track numbers."""
        written = Movie(target)
        metadata = [box for box in self._boxes if box[0] in _METADATA]
        boxes = [box for box in written._boxes if box[0] not in dict(metadata)]
        boxes = [(kind, self._with_own_metadata(x) if kind == b"trak" else x) for kind, x in boxes]
        last = max([*written._tracks, *tracks])
        with target.open("rb+") as file:
            file.seek(next(start for kind, start, _ in _walk(file) if kind == b"moov"))
            positions = self._copy_samples(file, tracks.values()) if tracks else {}
            for number in tracks:
                # The muxer's own tracks, of chapters or time codes, may have taken a number.
                own = (last := last + 1) if number in written._tracks else number
                boxes.append((b"trak", _moved(self._tracks[number], positions, own)))
            boxes = [
                (kind, x[:-4] + struct.pack(">I", last + 1) if kind == b"mvhd" else x) for kind, x in boxes
            ]
            file.write(_packed([(b"moov", _packed(boxes + metadata)), *self._xmp]))
            file.truncate()
