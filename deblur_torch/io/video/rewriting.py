"""From one video to another, with other frames and all else kept."""

import itertools
import shutil
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from deblur_torch.io.exif import upright
from deblur_torch.io.formats import UnusableFileError, blaming
from deblur_torch.io.photo import Raster
from deblur_torch.io.video.boxes import Movie, Spans
from deblur_torch.io.video.clip import DAMAGE, Clip
from deblur_torch.io.video.encoding import VideoTrack, choose_codec
from deblur_torch.io.video.library import MUXERS, QUICKTIME_FAMILY, codec_of, open_input, pyav
from deblur_torch.io.video.losses import losses
from deblur_torch.io.video.tracks import Plan, Track, plan_tracks

Process = Callable[[Raster], np.ndarray | None]

_RELATED = {"mov": QUICKTIME_FAMILY, "matroska": ("matroska", "webm"), "avi": ("avi",)}
"""The muxers whose files each demuxer reads."""


def _is_own_format(clip: Clip, suffix: str) -> bool:
    if MUXERS[suffix] not in _RELATED.get(clip.demuxer, ()):
        return False
    with clip.path.open("rb") as file:
        head = file.read(64)
    if clip.demuxer == "mov":
        own = "mp4" if head[4:8] == b"ftyp" and head[8:10] != b"qt" else "mov"
    else:
        own = "webm" if b"webm" in head else clip.demuxer
    return MUXERS[suffix] in (own, MUXERS.get(clip.path.suffix.lower()))


def _after_first_change(clip: Clip, process: Process) -> Process | None:
    """None if no frame changes. Else ``process``, for a second pass, with what it gave so far."""
    with closing(clip.rasters()) as rasters:
        for left, raster in enumerate(rasters):
            samples = process(raster)
            if samples is not None and not np.array_equal(samples, upright(raster.samples, clip.orientation)):
                known = itertools.chain(itertools.repeat(None, left), [samples])
                break
        else:
            return None

    def replay(raster: Raster) -> np.ndarray | None:
        for samples in known:
            return samples
        return process(raster)

    return replay


def _mux(clip: Clip, container: Any, codec: str, plan: Plan, process: Process) -> None:
    with open_input(clip.path) as source:
        tracks: dict[int, Track] = {}
        track: Track | VideoTrack
        for stream in source.streams:
            if stream.index == clip.index:
                video = track = VideoTrack(clip, stream, container, codec)
            elif stream.index in plan.kinds:
                track = tracks[stream.index] = plan.add(clip, stream, container)
            else:
                continue
            if track.stream.type != "attachment":
                track.stream.disposition, track.stream.id = stream.disposition, stream.id
        container.metadata.update(source.metadata)
        container.set_chapters(source.chapters())
        container.start_encoding()
        for packet, frames in clip.packets(source):
            for frame in frames:
                raster = clip.raster(frame)
                samples = process(raster)
                is_turned = samples is None and clip.orientation != 1
                video.write(frame, upright(raster.samples, clip.orientation) if is_turned else samples)
            if packet.stream.index in tracks:
                tracks[packet.stream.index].write(packet)
        video.flush()


def _muxer_options(clip: Clip, muxer: str, movie: Movie | None) -> dict[str, str]:
    if movie and movie.time_scale:  # Its tracks refer to others by number, and to time in this scale.
        return {"use_stream_ids_as_track_ids": "1", "movie_timescale": str(movie.time_scale)}
    options = {}
    with open_input(clip.path) as source:
        if muxer in QUICKTIME_FAMILY and not movie and any("." in key for key in source.metadata):
            options["movflags"] = "use_metadata_tags"  # Makers' keys, such as com.apple.quicktime.make
        if clip.demuxer in ("mpeg", "mpegts"):  # Their clock starts anywhere.
            options["output_ts_offset"] = f"{-(source.start_time or 0)}us"
    return options


def _storable_tracks(clip: Clip, movie: Movie) -> dict[int, Spans]:
    """By its number, the samples of each track that FFmpeg cannot decode and that can be copied as boxes."""
    with open_input(clip.path, ignore_editlist="1") as source:
        unknown = [stream for stream in source.streams if not codec_of(stream)]
        tracks = {x.id: [(entry.pos, entry.size) for entry in x.index_entries] for x in unknown}
    return {number: samples for number, samples in tracks.items() if movie.can_copy(number, samples)}


def rewrite(source: Path, target: Path, process: Process) -> list[str]:
    """Copy a video with each frame replaced by upright (H, W, C) samples, or kept for None.

    ``process`` gets each frame once, in order, and none if the target's container cannot hold the video or
    its sound. If no frame changes and the container is the source's, the file is copied byte for byte.

    Returns:
        Notes for the user on what was not kept.
    """
    try:
        return _rewrite(source, target, process)
    except UnusableFileError as error:
        raise ValueError(f"{source}: {error}") from None


def _rewrite(source: Path, target: Path, process: Process) -> list[str]:
    suffix = target.suffix.lower()
    muxer = MUXERS[suffix]
    with blaming(source, DAMAGE):
        clip = Clip(source)
        movie = Movie(source) if clip.demuxer == "mov" and muxer in QUICKTIME_FAMILY else None
        is_own = _is_own_format(clip, suffix)
        storable = _storable_tracks(clip, movie) if movie and is_own else {}
    plan = plan_tracks(clip, suffix, storable)
    if not (codec := choose_codec(clip, muxer)):
        raise ValueError(f"no codec of {suffix} takes this video's size and pixel format; try .mkv")
    if is_own:
        if not (replay := _after_first_change(clip, process)):
            shutil.copyfile(source, target)
            return []
        process = replay
    options = _muxer_options(clip, muxer, movie)
    with pyav().open(str(target.absolute()), "w", muxer, container_options=options) as container:
        _mux(clip, container, codec, plan, process)
    if movie:
        movie.complete(target, {number: storable[number] for number in plan.unknown})
    lost = losses(clip, target)
    return [
        *dict.fromkeys(plan.notes),
        *[f"the {clip.codec} video was encoded as {codec}"] * (codec != clip.codec),
        *[f"the output does not hold the input's {', '.join(lost)}"] * bool(lost),
    ]
