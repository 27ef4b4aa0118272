"""Video, through the ``video`` extra: one frame at a time, with every other stream copied as it is."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from deblur_torch.io.colour_tags import cicp_chunks
from deblur_torch.io.formats import UnusableFileError, blaming, check_size, import_extra
from deblur_torch.io.photo import Metadata, Raster

_FINE_QUANTISER = {"qmin": "1", "qmax": "2", "b": "200M"}
_ENCODERS: dict[str, tuple[str, dict[str, str]]] = {
    "h264": ("libx264", {"crf": "14"}),
    "vp9": ("libvpx-vp9", {"crf": "14", "b": "0"}),
    "hevc": ("libx265", {"crf": "16", "x265-params": "log-level=error"}),
    "prores": ("prores_ks", {}),
    **{name: (name, _FINE_QUANTISER) for name in ("mpeg4", "mjpeg")},
    **{name: (name, {}) for name in ("ffv1", "huffyuv", "utvideo", "rawvideo", "png", "qtrle")},
}
"""The codecs that an output keeps, with settings that lose little. Any other becomes the first that fits."""
_PIXEL_FORMATS = {1: ("gray", "gray16le"), 3: ("rgb24", "rgb48le"), 4: ("rgba", "rgba64le")}
_COLOUR_FIELDS = ("color_primaries", "color_trc", "colorspace", "color_range")
_ORIENTATIONS = {(1, 0, 0, 1): 1, (-1, 0, 0, 1): 2, (-1, 0, 0, -1): 3, (1, 0, 0, -1): 4}
_ORIENTATIONS |= {(0, 1, 1, 0): 5, (0, 1, -1, 0): 6, (0, -1, -1, 0): 7, (0, -1, 1, 0): 8}
"""EXIF's number for the signs in the corner of a display matrix."""
_RGB_MATRIX, _UNSPECIFIED, _BT601, _OTHER_MATRICES = 0, 2, 5, (1, 4, 7, 9)
_LIMITED_RANGE, _FULL_RANGE = 1, 2
_LEAST_HEVC_SIDE = 64
"""x265 corrupts memory on smaller frames."""
_DAMAGE = "the video is truncated or damaged"


def _library() -> Any:
    return import_extra("av", "video", "a video")


class _Input:
    """An open video, and what its first frame says of all."""

    def __init__(self, container: Any, first: Any, frames: int) -> None:
        self.container, self.stream = container, container.streams.best("video")
        self.format, self.width, self.height = first.format, first.width, first.height
        self.colour = {name: int(getattr(first, name)) for name in _COLOUR_FIELDS}
        matrix = first.side_data.get("DISPLAYMATRIX")
        signs = () if matrix is None else np.rint(np.frombuffer(matrix, np.int32)[[0, 1, 3, 4]] / 2**16)
        self.orientation = _ORIENTATIONS.get(tuple(np.sign(signs)), 1)
        chunks = cicp_chunks(self.colour["color_primaries"], self.colour["color_trc"])
        self.metadata = Metadata(png_colour_chunks=chunks, frames=frames)
        components = self.format.components
        self.is_deep = max(component.bits for component in components) > 8
        self.channels = 3 if self.format.has_palette else {1: 1, 3: 3}.get(len(components), 4)

    def raster(self, frame: Any) -> Raster:
        wanted = _PIXEL_FORMATS[self.channels][self.is_deep]
        samples = _converted(frame, self.width, self.height, wanted, frame.colorspace, _FULL_RANGE)
        return Raster(np.atleast_3d(samples.to_ndarray()), self.metadata, self.orientation)


def _range(pixels: str, stated: int) -> int:
    """The range of a pixel format's values. YUV is limited unless it says otherwise."""
    is_yuv = pixels.startswith(("yuv", "yuy", "uyvy", "nv", "p0")) and not pixels.startswith("yuvj")
    return _LIMITED_RANGE if is_yuv and stated != _FULL_RANGE else _FULL_RANGE


def _converted(frame: Any, width: int, height: int, pixels: str, matrix: int, levels: int) -> Any:
    flags = _library().video.reformatter.Interpolation
    exact = flags.BICUBIC | flags.ACCURATE_RND | flags.FULL_CHR_H_INT | flags.FULL_CHR_H_INP
    matrix = matrix if matrix in _OTHER_MATRICES else _BT601
    ranges = _range(frame.format.name, frame.color_range), _range(pixels, levels)
    return frame.reformat(width, height, pixels, matrix, matrix, exact, *ranges)


@contextmanager
def _opened(path: Path) -> Iterator[_Input]:
    av = _library()
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    reopen = partial(av.open, str(path.absolute()), **lenient)
    with reopen() as container:
        stream = container.streams.best("video")
        if stream is None:
            raise UnusableFileError("holds sound or data, but no video")
        if stream.codec_context is None:
            raise UnusableFileError("a video in a codec that PyAV does not decode")
        check_size(stream.width or 1, stream.height or 1)
        packets = (packet for packet in container.demux(stream) if packet.size)
        discarded = [packet.is_discard for packet in packets]
        if "mp4" in container.format.name and len(discarded) < stream.frames:
            raise UnusableFileError(f"the video is truncated: it should have {stream.frames} frames")
    with reopen() as container:
        first = next(container.decode(container.streams.best("video")))
    with reopen() as container:
        yield _Input(container, first, discarded.count(False))


def decode_all(path: Path) -> Iterator[Raster]:
    """Each frame in the order in which it is shown."""
    with _opened(path) as video:
        yield from map(video.raster, video.container.decode(video.stream))


def _pixel_format(video: _Input, encoder: str) -> str:
    """The input's, if the encoder takes it at this size, or else the nearest."""
    is_odd = video.width % 2 or video.height % 2
    offered = [pixels.name for pixels in _library().Codec(encoder, "w").video_formats or [video.format]]
    if is_odd and encoder in ("libx264", "libx265"):
        offered = [name for name in offered if "444" in name or "gray" in name]
    nearest = ["yuv444p10le"] * video.is_deep + ["yuv444p", "yuvj444p", "yuv420p"]
    return next(name for name in (video.format.name, *nearest, *offered) if name in offered)


class _Output:
    """The video stream of a file that is being written."""

    def __init__(self, container: Any, video: _Input) -> None:
        self.container, self.video, source = container, video, video.stream
        self.source_codec = source.codec_context.codec.canonical_name
        fitting = container.supported_codecs & _ENCODERS.keys()
        fitting -= {"hevc"} if min(video.width, video.height) < _LEAST_HEVC_SIDE else set()
        self.codec = next(name for name in (self.source_codec, *_ENCODERS) if name in fitting)
        encoder, options = _ENCODERS[self.codec]
        self.rate = source.guessed_rate or source.average_rate or Fraction(25)
        self.stream = stream = container.add_stream(encoder, self.rate, dict(options))
        is_turned = video.orientation >= 5
        stream.width, stream.height = (video.width, video.height)[:: -1 if is_turned else 1]
        stream.pix_fmt = _pixel_format(video, encoder)
        if aspect := source.sample_aspect_ratio:
            stream.codec_context.sample_aspect_ratio = 1 / aspect if is_turned else aspect
        # AVI counts frames and not time, and MPEG-4 has 16 bits for its clock.
        clock = 1 / self.rate if container.format.name == "avi" else source.time_base
        clock = Fraction(1, 60_000) if self.codec == "mpeg4" and clock.denominator >= 2**16 else clock
        stream.time_base = stream.codec_context.time_base = self.clock = clock
        self.colour = dict(video.colour)
        if self.colour["colorspace"] == _RGB_MATRIX and not stream.format.is_rgb:
            self.colour["colorspace"] = _UNSPECIFIED
        if self.colour["color_range"] or _range(video.format.name, 0) != _range(stream.pix_fmt, 0):
            self.colour["color_range"] = _range(stream.pix_fmt, self.colour["color_range"])
        for name, value in self.colour.items():
            setattr(stream.codec_context, name, value)
        if self.codec == "hevc" and "mp4" in container.format.name.replace("mov", "mp4"):
            stream.codec_context.codec_tag = "hvc1"  # The only one that Apple's players take.
        stream.metadata.update({key: text for key, text in source.metadata.items() if key != "rotate"})
        self._durations: dict[int, int] = {}
        self._next = 0

    def write(self, original: Any, samples: np.ndarray | None) -> None:
        """Encode ``samples`` at the time of ``original``; None stands for that frame as it is."""
        frame, stream, tick = original, self.stream, self.video.stream.time_base
        if samples is not None:
            pixels = _PIXEL_FORMATS[samples.shape[2]][samples.itemsize - 1]
            frame = _library().VideoFrame.from_ndarray(
                samples[..., 0] if "gray" in pixels else samples, pixels
            )
        matrix, levels = self.colour["colorspace"], self.colour["color_range"]
        if samples is not None or frame.format.name != stream.pix_fmt:
            frame = _converted(frame, stream.width, stream.height, stream.pix_fmt, matrix, levels)
            for name, value in self.colour.items():
                setattr(frame, name, value)
        start = None if original.pts is None else round(original.pts * tick / self.clock)
        start = self._next if start is None or (self._durations and start <= max(self._durations)) else start
        duration = max(round((original.duration * tick or 1 / self.rate) / self.clock), 1)
        self._durations[start], self._next = duration, start + duration
        frame.pts, frame.time_base, frame.pict_type = start, self.clock, 0
        self.encode(frame)

    def encode(self, frame: Any) -> None:
        """Encode a frame and write what is ready; None writes the rest."""
        for packet in self.stream.encode(frame):
            packet.duration = self._durations.pop(packet.pts, 0)
            self.container.mux(packet)


def _copy_streams(video: _Input, container: Any, suffix: str) -> tuple[dict[int, Any], list[str]]:
    """The output's stream for the index of each other stream, and the kinds of those that do not fit."""
    copies, dropped = {}, []
    for stream in video.container.streams:
        if stream.index == video.stream.index:
            continue
        codec = stream.codec_context and stream.codec_context.codec.canonical_name
        if codec in container.supported_codecs:
            copies[stream.index] = container.add_stream_from_template(stream)
            copies[stream.index].metadata.update(stream.metadata)
        elif stream.type == "audio":
            raise ValueError(
                f"{suffix} cannot hold the input's {codec} sound; keep the input's suffix, or use .mkv"
            )
        else:
            dropped.append(stream.type)
    return copies, dropped


def rewrite(source: Path, target: Path, process: Callable[[Raster], np.ndarray | None]) -> list[str]:
    """Copy a video with each frame replaced by upright (H, W, C) samples, or kept for None.

    Returns notes for the user.
    """
    with ExitStack() as files:
        with blaming(source, _DAMAGE):
            video = files.enter_context(_opened(source))
        container = files.enter_context(_library().open(str(target.absolute()), "w"))
        output = _Output(container, video)
        copies, dropped = _copy_streams(video, container, target.suffix)
        container.metadata.update(video.container.metadata)
        container.set_chapters(video.container.chapters())
        for packet, frames in _packets(source, video):
            for frame in frames:
                output.write(frame, process(video.raster(frame)))
            if packet.size and packet.stream.index in copies:
                packet.stream = copies[packet.stream.index]
                container.mux(packet)
        output.encode(None)
    notes = [f"{target.suffix} cannot hold the input's {kind} stream" for kind in sorted({*dropped})]
    is_recoded = output.codec != output.source_codec
    return notes + [f"the {output.source_codec} video was encoded as {output.codec}"] * is_recoded


def _packets(source: Path, video: _Input) -> Iterator[tuple[Any, list[Any]]]:
    """Each packet of every stream, with the frames of the video that it completes."""
    with blaming(source, _DAMAGE):
        for packet in video.container.demux():
            yield packet, packet.decode() if packet.stream.index == video.stream.index else []
