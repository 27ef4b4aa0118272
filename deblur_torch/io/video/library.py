"""PyAV, which is imported on first use, and the containers that are written with it."""

from pathlib import Path
from typing import Any, BinaryIO

from deblur_torch.io.formats import import_extra

MUXERS = {".mkv": "matroska", ".mov": "mov", ".mp4": "mp4", ".webm": "webm", ".avi": "avi", ".m4v": "mp4"}
"""FFmpeg's name for each suffix. Those that hold most come first."""
QUICKTIME_FAMILY = ("mov", "mp4")


def pyav() -> Any:
    return import_extra("av", "video", "a video")


def open_input(file: Path | BinaryIO, **options: str) -> Any:
    """A container to read, with FFmpeg's options for it."""
    av = pyav()
    # Before version 19, PyAV refuses a file whose tags are not UTF-8 unless it is told otherwise.
    lenient = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
    if not isinstance(file, Path):
        file.seek(0)
    return av.open(
        str(file.absolute()) if isinstance(file, Path) else file, container_options=options, **lenient
    )


def codec_of(stream: Any) -> str | None:
    """None if FFmpeg has no decoder for it."""
    return stream.codec_context and stream.codec_context.codec.canonical_name


def is_cover(stream: Any) -> bool:
    """Whether a stream is a cover picture."""
    return pyav().stream.Disposition.attached_pic in stream.disposition
