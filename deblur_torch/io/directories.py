"""TIFF directories, in which EXIF is stored too. Values stay bytes, so no type or encoding changes.

Pillow guesses each tag's type anew when it writes, and replaces text that is not ASCII.
"""

import io
import struct
from collections.abc import Container, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import BinaryIO, NamedTuple

import numpy as np
from PIL.ExifTags import IFD, Base
from PIL.TiffTags import LONG, RATIONAL, SHORT

_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 129: 1}
_CODES = {1: "B", SHORT: "H", LONG: "I", RATIONAL: "I", 8: "h", 9: "i", 13: "I", 16: "Q"}
_CHILDREN: dict[int, tuple[int, ...]] = {0: (IFD.Exif, IFD.GPSInfo), IFD.Exif: (IFD.Interop,)}
_HEADER_BYTES = 8
_UNITS = _SIZES | {5: 4, 10: 4}
"""The bytes that a change of order reverses. A rational is two numbers."""
_LAST_PINNED_BYTE = 2**16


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
    note_offset: int | None = None
    """Where the maker's note lay, and is written again: many makers' notes hold offsets into the file."""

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

    def entries_in(self, order: str) -> dict[int, TagValue]:
        """The tags in a byte order."""
        return {
            tag: TagValue(kind, np.frombuffer(data, f"u{_UNITS[kind]}").byteswap().tobytes())
            if order != self.order
            else TagValue(kind, data)
            for tag, (kind, data) in self.entries.items()
        }

    def _pack(self, data: bytearray, pinned: range) -> int:
        """Append the table and its values, clear of the ``pinned`` bytes. Returns where the table starts."""

        def append(value: bytes) -> int:
            start = len(data) + len(data) % 2
            if start < pinned.stop and start + len(value) > pinned.start:
                start = pinned.stop + pinned.stop % 2
            data.extend(bytes(start - len(data)) + value)
            return start

        tags = sorted({*self.entries, *self.children})
        table, pointer = append(bytes(6 + 12 * len(tags))), struct.Struct(self.order + "I")
        struct.pack_into(self.order + "H", data, table, len(tags))
        for index, tag in enumerate(tags):
            if tag in self.children:
                kind, value = LONG, pointer.pack(self.children[tag]._pack(data, pinned))
            else:
                kind, value = self.entries[tag]
            is_pinned = pinned and tag == Base.MakerNote and self.note_offset
            held = value if len(value) <= 4 else pointer.pack(pinned.start if is_pinned else append(value))
            entry = (tag, kind, len(value) // _SIZES[kind], held)
            struct.pack_into(self.order + "HHI4s", data, table + 2 + 12 * index, *entry)
        return table

    def to_bytes(self, start: int = _HEADER_BYTES) -> bytes:
        """A TIFF header, and this directory from ``start`` on."""
        details = self.children.get(IFD.Exif, Directory())
        offset, note = details.note_offset or 0, details.data(Base.MakerNote) or b""
        note = note if start <= offset <= _LAST_PINNED_BYTE - len(note) else b""
        data, pinned = bytearray(start), range(offset, offset + len(note)) if note else range(0)
        first = self._pack(data, pinned)
        data = data.ljust(pinned.stop, b"\0")
        data[pinned.start : pinned.stop] = note
        data[:_HEADER_BYTES] = (b"II" if self.order == "<" else b"MM") + struct.pack(
            self.order + "HI", 42, first
        )
        return bytes(data)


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
                    if tag == Base.MakerNote and length > width:
                        found.note_offset = offset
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


def read_directory(file: BinaryIO, wanted: Container[int] | None, offset: int | None = None) -> Directory:
    """The ``wanted`` tags of the first directory, or of the one at ``offset``, with all of EXIF and GPS.

    None wants all. What is damaged is left out, since that is no reason to refuse the picture.
    """
    try:
        reader = _Reader(file)
        return reader.directory(reader.first if offset is None else offset, 0, wanted)
    except (EOFError, KeyError):
        return Directory()
