"""Reading a video: its frames, and what the first of them says of all."""

from collections.abc import Generator, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from deblur_torch.io.colour_tags import cicp_chunks
from deblur_torch.io.formats import UnusableFileError, blaming, check_size
from deblur_torch.io.photo import Metadata, Raster
from deblur_torch.io.video import colours
from deblur_torch.io.video.library import codec_of, open_input, pyav
from deblur_torch.io.video.truncation import is_cut_short

DAMAGE = "the video is truncated or damaged"
_NO_FRAME = f"{DAMAGE}: no frame could be read"

_ORIENTATIONS = {(1, 0, 0, 1): 1, (-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4}
_ORIENTATIONS |= {(0, 1, 1, 0): 5, (0, 1, -1, 0): 6, (0, -1, -1, 0): 7, (0, -1, 1, 0): 8}
"""EXIF's number for the signs in the corner of a display matrix."""
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
"""FFmpeg's own decoders of these pass over the alpha."""
PROGRESSIVE, _TOP_FIRST, _BOTTOM_FIRST = 1, (2, 4), (3, 5)


def _decoder(stream: Any) -> Any:
    own = stream.codec_context
    is_transparent = {key.lower(): text for key, text in stream.metadata.items()}.get("alpha_mode") == "1"
    if not (is_transparent and codec_of(stream) in _ALPHA_DECODERS):
        return own
    decoder = pyav().CodecContext.create(_ALPHA_DECODERS[str(codec_of(stream))], "r")
    for name in colours.TAGS:
        setattr(decoder, name, getattr(own, name))
    return decoder


def first_frame(file: Path | BinaryIO) -> Any:
    """With its alpha, if it has any."""
    with open_input(file) as container:
        stream = container.streams.best("video")
        decoder = _decoder(stream)
        for packet in container.demux(stream):
            for frame in decoder.decode(packet):
                return frame
    raise UnusableFileError(_NO_FRAME)


def _is_top_field_first(frame: Any) -> bool:
    """PyAV does not show that flag, but a filter selects by it."""
    graph = pyav().filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=Fraction(1)
    )
    graph.link_nodes(
        source, graph.add("select", "eq(interlace_type,TOPFIRST)"), graph.add("buffersink")
    ).configure()
    graph.push(frame)
    try:
        graph.pull()
    except BlockingIOError:
        return False
    return True


class Clip:
    """A video that has been checked to its end. It holds no open file.

    Attributes:
        index: of the video's stream.
        first: its first frame.
        first_packets: the bytes of each other stream's first packet, by index.
        field_order: FFmpeg's number for it. Those above ``PROGRESSIVE`` are interlaced.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.first_packets = path, dict[int, bytes]()
        try:
            opened = open_input(path)
        except (pyav().InvalidDataError, EOFError):
            raise UnusableFileError(_NO_FRAME) from None
        with opened as container:
            stream = container.streams.best("video")
            if stream is None:
                raise UnusableFileError("holds sound or data, but no video")
            if stream.codec_context is None:
                raise UnusableFileError("a video in a codec that PyAV does not decode")
            check_size(stream.width or 1, stream.height or 1)
            self.index, self.codec, self.demuxer = (
                stream.index,
                str(codec_of(stream)),
                container.format.name.split(",")[0],
            )
            self.rate = stream.guessed_rate or stream.average_rate or Fraction(25)
            self.field_order = max(stream.codec_context.field_order, PROGRESSIVE)
            frames = self._count_frames(container)
        self.first = first = first_frame(path)
        if first.interlaced_frame:  # FFmpeg's parser of H.264 may give the stream the other order.
            orders = _TOP_FIRST if _is_top_field_first(first) else _BOTTOM_FIRST
            self.field_order = self.field_order if self.field_order in orders else orders[0]
        self.matrix = colours.matrix_of(first.colorspace, first.width, first.height)
        display = first.side_data.get("DISPLAYMATRIX")
        signs = () if display is None else np.rint(np.frombuffer(display, np.int32)[[0, 1, 3, 4]] / 2**16)
        self.orientation = _ORIENTATIONS.get(tuple(np.sign(signs)), 1)
        chunks = cicp_chunks(int(first.color_primaries), int(first.color_trc))
        self.metadata = Metadata(png_colour_chunks=chunks, frames=frames)

    def _count_frames(self, container: Any) -> int:
        """Those that are shown; an edit list may hide others. Raises if any is missing."""
        stream, size = container.streams[self.index], self.path.stat().st_size
        frames, last = 0, dict[int, Any]()
        is_cut = is_cut_short(self.path, self.demuxer)
        try:
            for packet in (packet for packet in container.demux() if packet.size):
                last[index := packet.stream.index] = packet
                frames += index == self.index and not packet.is_discard
                if index != self.index and index not in self.first_packets:
                    self.first_packets[index] = bytes(packet)
        except pyav().InvalidDataError:
            is_cut = True
        end = last.get(self.index)
        if self.demuxer == "mov":
            is_cut |= any(entry.pos + entry.size > size for entry in stream.index_entries)
        elif self.demuxer == "yuv4mpegpipe" and end:
            is_cut |= size - end.pos > end.size + len(b"FRAME\n")
        if is_cut or any(packet.is_corrupt for packet in last.values()):
            frames -= bool(end and end.is_corrupt)
            stated = stream.frames or round((container.duration or 0) * self.rate / 1_000_000)
            whole = f" of about {stated}" if stated > frames else ""
            raise UnusableFileError(
                f"the video is truncated (cut short): only {frames}{whole} frames could be read"
            )
        return frames

    def packets(self, container: Any) -> Iterator[tuple[Any, list[Any]]]:
        """Each packet of every stream, with the frames of the video that it completes."""
        decoder, count = _decoder(container.streams[self.index]), 0
        try:
            for packet in container.demux():
                frames = decoder.decode(packet) if packet.stream.index == self.index else []
                count += len(frames)
                yield packet, frames
        except pyav().FFmpegError:
            raise UnusableFileError(
                f"{DAMAGE}: only {count} of {self.metadata.frames} frames could be read"
            ) from None

    def raster(self, frame: Any) -> Raster:
        return Raster(colours.to_samples(frame, self.first, self.matrix), self.metadata, self.orientation)

    def rasters(self) -> Generator[Raster, None, None]:
        """Each frame in the order in which it is shown."""
        with open_input(self.path) as container:
            for _, frames in self.packets(container):
                yield from map(self.raster, frames)


def decode_all(path: Path) -> Iterator[Raster]:
    """Each frame in the order in which it is shown."""
    yield from Clip(path).rasters()


def field_axis(path: Path) -> int | None:
    """The axis of an upright (1, C, H, W) frame along which two fields alternate. None if progressive."""
    with blaming(path, DAMAGE):
        clip = Clip(path)
    return None if clip.field_order == PROGRESSIVE else 3 if clip.orientation >= 5 else 2
