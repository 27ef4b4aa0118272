"""TIFF directories, in which EXIF is stored too. Values stay bytes, so no type or encoding changes.

Pillow guesses each tag's type anew when it writes, and replaces text that is not ASCII.
"""

import io
import struct
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

from PIL.ExifTags import IFD
from PIL.TiffTags import LONG, RATIONAL, SHORT

_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 129: 1}
_CODES = {1: "B", SHORT: "H", LONG: "I", RATIONAL: "I", 8: "h", 9: "i", 13: "I", 16: "Q"}
_CHILDREN: dict[int, tuple[int, ...]] = {0: (IFD.Exif, IFD.GPSInfo), IFD.Exif: (IFD.Interop,)}
_HEADER_BYTES = 8


class TagValue(NamedTuple):
    """A tag's TIFF type, and its values as stored."""

    kind: int
    data: bytes


@dataclass
class Directory:
    """Tags by number, and the directories that they point to. ``order`` is ``<`` or ``>``."""

    order: str = "<"
    entries: dict[int, TagValue] = field(default_factory=dict)
    children: dict[int, "Directory"] = field(default_factory=dict)

    def data(self, tag: int) -> bytes | None:
        """A tag's bytes."""
        return self.entries[tag].data if tag in self.entries else None

    def numbers(self, tag: int) -> tuple[int, ...]:
        """A tag's whole numbers, of which a rational has two; none if it is missing or of another type."""
        kind, data = self.entries.get(tag, (0, b""))
        code = _CODES.get(kind)
        return tuple(value for (value,) in struct.iter_unpack(self.order + code, data)) if code else ()

    def set_numbers(self, tag: int, kind: int, numbers: Sequence[int]) -> None:
        """Give a tag whole numbers of a TIFF type."""
        self.entries[tag] = TagValue(kind, struct.pack(f"{self.order}{len(numbers)}{_CODES[kind]}", *numbers))

    def swap(self, first: int, second: int) -> None:
        """Exchange the values of two tags, if both are there."""
        if first in self.entries and second in self.entries:
            self.entries[first], self.entries[second] = self.entries[second], self.entries[first]

    def _packed(self, start: int) -> bytes:
        tags = sorted({*self.entries, *self.children})
        table, values = [struct.pack(self.order + "H", len(tags))], bytearray()
        for tag in tags:
            offset = start + 6 + 12 * len(tags) + len(values)
            pointer = struct.pack(self.order + "I", offset)
            if tag in self.children:
                kind, data = LONG, pointer
                values += self.children[tag]._packed(offset)
            else:
                kind, data = self.entries[tag]
                values += data + bytes(len(data) % 2) if len(data) > 4 else b""
            held = data if len(data) <= 4 else pointer
            table.append(struct.pack(self.order + "HHI4s", tag, kind, len(data) // _SIZES[kind], held))
        return b"".join([*table, bytes(4), values])

    def to_bytes(self) -> bytes:
        """A TIFF header, followed by this directory."""
        signature = b"II*\0" if self.order == "<" else b"MM\0*"
        return signature + struct.pack(self.order + "I", _HEADER_BYTES) + self._packed(_HEADER_BYTES)


class _Reader:
    def __init__(self, file: BinaryIO) -> None:
        self.file, self.size = file, file.seek(0, io.SEEK_END)
        # Tags may share their values, but a file that repeats them without end is damaged.
        self.allowance = 2 * self.size
        head = self.read(0, _HEADER_BYTES)
        self.order = {b"II": "<", b"MM": ">"}[head[:2]]
        is_big = head[2:4] in (b"+\0", b"\0+")
        self.count, self.pointer = ("Q", "Q") if is_big else ("H", "I")
        self.first = self.number(8 if is_big else 4, self.pointer)
        self.entry = struct.Struct(f"{self.order}HH{self.pointer}{struct.calcsize(self.pointer)}s")

    def read(self, start: int, length: int) -> bytes:
        if start + length > self.size or length > self.allowance:
            raise EOFError
        self.allowance -= length
        self.file.seek(start)
        return self.file.read(length)

    def number(self, start: int, code: str) -> int:
        return struct.unpack(self.order + code, self.read(start, struct.calcsize(code)))[0]

    def table(self, start: int) -> tuple[int, int]:
        """Where a directory's entries start, and their length."""
        return start + struct.calcsize(self.count), self.number(start, self.count) * self.entry.size

    def ends_in_value(self, start: int) -> bool:
        """Whether the file ends in the midst of one of a directory's values."""
        for _, kind, count, held in self.entry.iter_unpack(self.read(*self.table(start))):
            length, (offset,) = count * _SIZES.get(kind, 0), struct.unpack(self.order + self.pointer, held)
            if length > len(held) and offset <= self.size < offset + length:
                return True
        return False

    def directory(self, start: int, name: int, wanted: Container[int] | None) -> Directory:
        found, width = Directory(self.order), struct.calcsize(self.pointer)
        for tag, kind, count, held in self.entry.iter_unpack(self.read(*self.table(start))):
            if kind in _SIZES and (wanted is None or tag in wanted or tag in _CHILDREN.get(name, ())):
                length, (offset,) = count * _SIZES[kind], struct.unpack(self.order + self.pointer, held)
                with suppress(EOFError):
                    data = held[:length] if length <= width else self.read(offset, length)
                    found.entries[tag] = TagValue(kind, data)
        for tag in _CHILDREN.get(name, ()):
            with suppress(EOFError):
                for offset in found.numbers(tag)[:1]:
                    if offset > 0 and (child := self.directory(offset, tag, None)).entries:
                        found.children[tag] = child
            found.entries.pop(tag, None)
        return found


def directory_chain(file: BinaryIO, most: int) -> tuple[int, bool]:
    """How many directories follow one another, up to ``most``, and whether the file lasts to their end.

    tifffile takes a pointer past the end of the file for the end of the stack.
    """
    starts: dict[int, None] = {}
    try:
        reader = _Reader(file)
        start = reader.first
        while start and start not in starts and len(starts) < most:
            following = reader.number(sum(reader.table(start)), reader.pointer)
            starts[start], start = None, following
        # Writers put the values of the first or the last directory at the end of the file.
        ends = {*list(starts)[:1], *list(starts)[-1:]}
        return len(starts), not any(map(reader.ends_in_value, ends))
    except EOFError:
        return len(starts), False


def read_directory(file: BinaryIO, wanted: Container[int], offset: int | None = None) -> Directory:
    """The ``wanted`` tags of the first directory, or of the one at ``offset``, with all of EXIF and GPS.

    What is damaged is left out, since that is no reason to refuse the picture.
    """
    try:
        reader = _Reader(file)
        return reader.directory(reader.first if offset is None else offset, 0, wanted)
    except (EOFError, KeyError):
        return Directory()
