"""The output's video stream: which codec it gets, and its frames and their times."""

import io
from fractions import Fraction
from typing import Any

import numpy as np

from deblur_torch.io.video import colours
from deblur_torch.io.video.clip import PROGRESSIVE, Clip, first_frame
from deblur_torch.io.video.library import QUICKTIME_FAMILY, open_input, pyav

_FINE_QUANTISER = {"qmin": "1", "qmax": "2", "b": "200M"}
_LOSSLESS = ("ffv1", "huffyuv", "utvideo", "rawvideo", "png", "qtrle")
_ENCODERS: dict[str, tuple[str, dict[str, str]]] = {
    "h264": ("libx264", {"crf": "14"}),
    "vp9": ("libvpx-vp9", {"crf": "14", "b": "0"}),
    # With B-frames, x265 gives a clip of one or two frames decoding times from uninitialised memory.
    "hevc": ("libx265", {"crf": "16", "a53cc": "1", "bf": "0"}),
    "prores": ("prores_ks", {}),
    **{name: (name, _FINE_QUANTISER) for name in ("mpeg4", "mjpeg")},
    **{name: (name, {}) for name in _LOSSLESS},
}
"""The codecs that an output keeps, with settings that lose little."""
_FOR_LOSSLESS_OR_ALPHA = {"matroska": "ffv1", "avi": "ffv1", "mov": "png"}
_CODING_FIELDS = ("h264", "mpeg4", "prores")
_OF_THE_STREAM = {
    "MASTERING_DISPLAY_METADATA",
    "CONTENT_LIGHT_LEVEL",
    "AMBIENT_VIEWING_ENVIRONMENT",
    "SPHERICAL",
    "STEREO3D",
    "ICC_PROFILE",
}
"""Side data that containers hold."""
_OUTDATED_TAGS = ("rotate", "alpha_mode", "encoder", "duration", "bps", "number_of_", "_statistics_")
_LEAST_HEVC_SIDE = 64
"""x265 corrupts memory on smaller frames."""


def _options(clip: Clip, codec: str) -> dict[str, str]:
    display, levels = colours.hdr10_settings(clip.first)
    name, settings = {
        "h264": ("x264-params", {"mastering-display": display, "cll": levels}),
        "hevc": ("x265-params", {"master-display": display, "max-cll": levels, "log-level": "none"}),
    }.get(codec, ("", {}))
    text = ":".join(f"{key}={value}" for key, value in settings.items() if value)
    return _ENCODERS[codec][1] | ({name: text} if text else {})


def _pixel_format(clip: Clip, codec: str) -> Any:
    """The input's, if the encoder takes it at this size, or else the nearest."""
    av, own = pyav(), clip.first.format
    offered = [pixels.name for pixels in av.Codec(_ENCODERS[codec][0], "w").video_formats or [own]]
    if codec in ("h264", "hevc"):
        is_odd = clip.first.width % 2 or clip.first.height % 2
        offered = [name for name in offered if not is_odd or "444" in name or "gray" in name]
        offered = [name for name in offered if not name.startswith("yuva")]  # Few builds of x265 have alpha.
    if codec == "vp9":
        # These are all that FFmpeg does not call experimental.
        offered = ["yuva420p"] if colours.has_alpha(own) else offered
    if own.name in offered:
        return own
    return av.codec.find_best_pix_fmt_of_list(offered, own, colours.has_alpha(own))[0]


def _add_stream(clip: Clip, source: Any, container: Any, codec: str) -> Any:
    kinds = {kind.name for kind in clip.first.side_data}
    # Only a template gives PyAV's stream side data. It would also claim Dolby Vision, which is not encoded.
    if codec != clip.codec or not kinds & _OF_THE_STREAM or any(kind.startswith("DOVI") for kind in kinds):
        return container.add_stream(_ENCODERS[codec][0], clip.rate)
    stream = container.add_stream_from_template(source, opaque=False)
    encoder = stream.codec_context
    encoder.extradata, encoder.bit_rate, encoder.framerate = None, 0, clip.rate
    encoder.flags = 0 if container.format.name == "avi" else pyav().codec.context.Flags.global_header
    if clip.orientation != 1:
        stream.set_display_rotation(0)
    return stream


class VideoTrack:
    """The stream ``source`` of a clip, added to ``container`` to be encoded upright in this codec."""

    def __init__(self, clip: Clip, source: Any, container: Any, codec: str) -> None:
        self._clip, self._container, self._tick = clip, container, source.time_base
        self.stream = stream = _add_stream(clip, source, container, codec)
        encoder, pixels, is_turned = stream.codec_context, _pixel_format(clip, codec), clip.orientation >= 5
        self._size = (
            (clip.first.height, clip.first.width) if is_turned else (clip.first.width, clip.first.height)
        )
        (encoder.width, encoder.height), encoder.pix_fmt = self._size, pixels.name
        if aspect := source.sample_aspect_ratio:
            encoder.sample_aspect_ratio = 1 / aspect if is_turned else aspect
        # AVI counts frames and not time, and MPEG-4 has 16 bits for its clock.
        clock = 1 / clip.rate if container.format.name == "avi" else source.time_base
        clock = Fraction(1, 60_000) if codec == "mpeg4" and clock.denominator >= 2**16 else clock
        stream.time_base = encoder.time_base = self._clock = clock
        self._tags = colours.output_tags(clip.first, clip.matrix, pixels, self._size)
        for name, value in self._tags.items():
            setattr(encoder, name, value)
        encoder.field_order = clip.field_order if clip.orientation == 1 else PROGRESSIVE
        if encoder.field_order != PROGRESSIVE and codec in _CODING_FIELDS:
            flags = pyav().codec.context.Flags
            encoder.flags |= flags.interlaced_dct | flags.interlaced_me
        if codec == "hevc" and container.format.name in QUICKTIME_FAMILY:
            encoder.codec_tag = "hvc1"  # The only one that Apple's players take.
        stream.metadata.update(
            {key: text for key, text in source.metadata.items() if not key.lower().startswith(_OUTDATED_TAGS)}
        )
        encoder.options = _options(clip, codec)
        encoder.open()
        self._durations: dict[int, int] = {}
        self._last: int | None = None
        self._next = 0

    def _frame(self, original: Any, samples: np.ndarray | None) -> Any:
        clip, pixels = self._clip, self.stream.pix_fmt
        if samples is None and (original.format.name, original.width, original.height) == (
            pixels,
            *self._size,
        ):
            return original
        if samples is not None:
            original = colours.to_frame(samples, original if clip.orientation == 1 else None)
        frame = colours.converted(original, self._size, pixels, clip.matrix, self._tags["color_range"])
        for name, value in self._tags.items():
            setattr(frame, name, value)
        return frame

    def write(self, original: Any, samples: np.ndarray | None) -> None:
        """Encode upright ``samples`` at the time of ``original``; None stands for that frame as it is."""
        start = self._next if original.pts is None else round(original.pts * self._tick / self._clock)
        start = self._next if self._last is not None and start <= self._last else start
        duration = max(round((original.duration * self._tick or 1 / self._clip.rate) / self._clock), 1)
        self._durations[start], self._last, self._next = duration, start, start + duration
        frame = self._frame(original, samples)
        frame.pts, frame.time_base, frame.pict_type = start, self._clock, 0
        self._encode(frame)

    def flush(self) -> None:
        self._encode(None)

    def _encode(self, frame: Any) -> None:
        for packet in self.stream.encode(frame):
            packet.duration = self._durations.pop(packet.pts, 0)
            self._container.mux(packet)


def _fits(clip: Clip, muxer: str, codec: str) -> bool:
    """Whether a frame can be written and read again. FFmpeg's own list of what fits is often wrong."""
    av, file, first = pyav(), io.BytesIO(), first_frame(clip.path)
    if codec == "hevc" and min(first.width, first.height) < _LEAST_HEVC_SIDE:
        return False
    try:
        with open_input(clip.path) as source, av.open(file, "w", muxer) as container:
            track = VideoTrack(clip, source.streams[clip.index], container, codec)
            first.pts = 0
            track.write(first, None)
            track.flush()
        # Raw pixels for which a container has no name come back as others.
        return codec != "rawvideo" or first_frame(file).format.name == first.format.name
    except (av.FFmpegError, ValueError):
        return False


def choose_codec(clip: Clip, muxer: str) -> str | None:
    """The input's if it fits, else one that keeps a lossless picture or alpha, else H.264 or VP9."""
    needs_more = clip.codec in _LOSSLESS or colours.has_alpha(clip.first.format)
    spare = _FOR_LOSSLESS_OR_ALPHA.get(muxer) if needs_more else None
    candidates = (codec for codec in (clip.codec, spare, "h264", "vp9") if codec and codec in _ENCODERS)
    return next((codec for codec in candidates if _fits(clip, muxer, codec)), None)
