"""The sound, subtitles and other streams beside the video, and how each gets into the output."""

import io
from collections.abc import Container
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from deblur_torch.io.video.clip import Clip
from deblur_torch.io.video.library import MUXERS, codec_of, is_cover, open_input, pyav

_LOSSLESS_SOUND = {"mp4": "alac", "mov": "alac", "matroska": "flac"}
_TOO_DEEP = ("pcm_f", "pcm_s32", "pcm_u32", "pcm_s64")
"""For FLAC and ALAC, which FFmpeg writes with up to 24 bits."""


class CopiedTrack:
    """A stream whose packets are copied."""

    def __init__(self, source: Any, container: Any) -> None:
        self.stream, self._container = container.add_stream_from_template(source, opaque=True), container
        self.stream.metadata.update(source.metadata)
        self._lead_in: Any = None
        self._last: int | None = None

    def write(self, packet: Any) -> None:
        """Of the packets that an edit list hides, only the one that the first shown one needs is kept."""
        if packet.is_discard:
            self._lead_in = packet if self._last is None else None
        elif packet.size:
            for each in filter(None, (self._lead_in, packet)):
                if each.dts is not None and self._last is not None and each.dts < self._last:
                    each.pts = each.dts = self._last + 1  # Muxers refuse time that runs backwards.
                self._last, each.stream = each.dts or 0, self.stream
                self._container.mux(each)
            self._lead_in = None


class RecodedTrack:
    """Uncompressed sound, in the lossless codec that the container takes."""

    def __init__(self, source: Any, container: Any) -> None:
        decoder, self._container = source.codec_context, container
        codec = _LOSSLESS_SOUND[container.format.name]
        layout = (
            pyav().AudioLayout(f"{decoder.channels}c")
            if "channels" in decoder.layout.name
            else decoder.layout
        )
        self.stream = container.add_stream(codec, decoder.sample_rate, layout=layout)
        self.stream.format = ("s32" if decoder.format.bits > 16 else "s16") + "p" * (codec == "alac")
        self.stream.metadata.update(source.metadata)

    def write(self, packet: Any) -> None:
        """An empty packet ends the stream."""
        for frame in [*packet.decode(), *[None] * (not packet.size)]:
            self._container.mux(self.stream.encode(frame))


class AttachedFile:
    """A font or a cover picture in Matroska."""

    def __init__(self, source: Any, container: Any, cover: bytes | None) -> None:
        kind = "png" if codec_of(source) == "png" else "jpeg"
        tags = {"filename": f"cover.{kind}", "mimetype": f"image/{kind}"} | source.metadata
        self.stream = container.add_attachment(tags["filename"], tags["mimetype"], cover or source.data)

    def write(self, packet: Any) -> None:
        """Its contents are in the header."""


Track = CopiedTrack | RecodedTrack | AttachedFile


def _fits(clip: Clip, source: Any, muxer: str, kind: type[CopiedTrack] | type[RecodedTrack]) -> bool:
    """Whether a packet can be written and read again. FFmpeg's own list of what fits is often wrong."""
    av, file = pyav(), io.BytesIO()
    packet, end = av.Packet(clip.first_packets.get(source.index, b"")), av.Packet()
    packet.pts, packet.dts, packet.duration, packet.is_keyframe = 0, 0, 1, True
    packet.stream, packet.time_base, end.stream = source, source.time_base or Fraction(1), source
    try:
        with av.open(file, "w", muxer) as container:
            track = kind(source, container)
            container.start_encoding()
            track.write(packet)
            if kind is RecodedTrack:
                track.write(end)
        with open_input(file) as written:
            return not packet.size or any(map(codec_of, written.streams))
    except (av.FFmpegError, ValueError):
        return False


def _kind_of_track(clip: Clip, source: Any, muxer: str) -> type[Track] | None:
    if source.type == "attachment" or is_cover(source):
        return (
            AttachedFile
            if muxer == "matroska"
            else CopiedTrack
            if is_cover(source) and muxer == "mp4"
            else None
        )
    if not (codec := codec_of(source)):
        return None
    if _fits(clip, source, muxer, CopiedTrack):
        return CopiedTrack
    may_recode = codec.startswith("pcm_") and not codec.startswith(_TOO_DEEP) and muxer in _LOSSLESS_SOUND
    return RecodedTrack if may_recode and _fits(clip, source, muxer, RecodedTrack) else None


def _is_written_anew(source: Any, muxer: str) -> bool:
    """QuickTime's tracks of chapters and of time codes, which muxers make from their metadata."""
    is_chapters = source.discard == pyav().stream.Discard.all
    return source.type == "data" and (is_chapters or ("timecode" in source.metadata and muxer != "webm"))


@dataclass
class Plan:
    """What becomes of each stream beside the video."""

    kinds: dict[int, type[Track]] = field(default_factory=dict)
    """By index, for those that FFmpeg writes."""
    unknown: list[int] = field(default_factory=list)
    """The numbers of those that it does not know, and which are copied as boxes."""
    notes: list[str] = field(default_factory=list)

    def add(self, clip: Clip, source: Any, container: Any) -> Track:
        kind = self.kinds[source.index]
        if issubclass(kind, AttachedFile):
            return kind(source, container, clip.first_packets.get(source.index))
        return kind(source, container)


def plan_tracks(clip: Clip, suffix: str, storable: Container[int]) -> Plan:
    """Raises if the sound does not fit. ``storable`` numbers the tracks that fit as they are stored."""
    plan, muxer = Plan(), MUXERS[suffix]
    with open_input(clip.path) as container:
        has_known_sound = any(map(codec_of, container.streams.audio))
        for source in container.streams:
            if source.index == clip.index or _is_written_anew(source, muxer):
                continue
            codec = codec_of(source)
            if kind := _kind_of_track(clip, source, muxer):
                plan.kinds[source.index] = kind
                if kind is RecodedTrack:
                    plan.notes.append(
                        f"the {codec} sound was encoded as {_LOSSLESS_SOUND[muxer]}, without loss"
                    )
            elif source.id in storable and source.type != "video":
                plan.unknown.append(source.id)
            elif source.type == "audio" and (codec or not has_known_sound):
                others = [other for other in MUXERS if _kind_of_track(clip, source, MUXERS[other])]
                advice = f"use {' or '.join(others[:2])}" if others else "only the input's own container may"
                raise ValueError(
                    f"{suffix} cannot hold the input's {codec or 'unknown kind of'} sound; {advice}"
                )
            elif not is_cover(source):  # That may come with the metadata.
                name = (
                    "further sound track, such as spatial audio"
                    if source.type == "audio"
                    else f"{source.type} stream"
                )
                plan.notes.append(f"{suffix} cannot hold the input's {name}")
    return plan
