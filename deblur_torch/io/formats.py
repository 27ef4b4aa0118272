"""The formats that can be written, what each can hold, and the errors of reading."""

import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MAX_PIXELS = 300_000_000
MAX_PICTURES = 200_000
"""In a stack, a cube or an animation."""


@dataclass(frozen=True)
class Limits:
    """The sizes past which a header is refused."""

    pixels: int = MAX_PIXELS
    """In one picture."""
    values: int = 4_000_000_000
    """In a cube, an array or an animation, which is held whole."""
    subject: str = ""


_PHOTO_LIMITS = Limits()
_limits = ContextVar("limits", default=_PHOTO_LIMITS)


@contextmanager
def limited(limits: Limits) -> Iterator[None]:
    """Make every decoder that runs in the block apply other limits than a photo's."""
    token = _limits.set(limits)
    try:
        yield
    finally:
        _limits.reset(token)


@dataclass(frozen=True)
class Format:
    """A format that can be written."""

    name: str
    suffixes: tuple[str, ...]
    largest_bit_depth: int = 8
    largest_side: int = 2**31 - 1
    has_alpha: bool = True
    has_metadata: bool = True
    has_animation: bool = False


PNG = Format("PNG", (".png", ".apng"), largest_bit_depth=16, has_animation=True)
JPEG = Format("JPEG", (".jpg", ".jpeg", ".jpe", ".jfif"), largest_side=65500, has_alpha=False)
TIFF = Format("TIFF", (".tif", ".tiff"), largest_bit_depth=32)
WEBP = Format("WebP", (".webp",), largest_side=16383, has_animation=True)
GIF = Format("GIF", (".gif",), largest_side=65535, has_metadata=False, has_animation=True)
BMP = Format("BMP", (".bmp",), has_alpha=False, has_metadata=False)
FITS = Format("FITS", (".fits", ".fit", ".fts"), largest_bit_depth=32, has_alpha=False, has_metadata=False)
VIDEO = Format("video", (".mp4", ".mov", ".m4v", ".mkv", ".webm", ".avi"), largest_bit_depth=16)
WRITABLE = (PNG, JPEG, TIFF, WEBP, BMP, FITS, VIDEO, GIF)

IMAGE_SUFFIXES = frozenset(
    {suffix for writable in WRITABLE if writable is not VIDEO for suffix in writable.suffixes}
    | {".heic", ".heif", ".hif", ".avif", ".jp2", ".j2k", ".pbm", ".pgm", ".ppm", ".pnm", ".fz"}
)


def format_of_name(path: Path) -> Format:
    """The format that an output's suffix asks for."""
    for writable in WRITABLE:
        if path.suffix.lower() in writable.suffixes:
            return writable
    choices = ", ".join(writable.suffixes[0] for writable in WRITABLE)
    raise ValueError(f"{path}: cannot write this kind of file; end its name in one of {choices}")


class UnusableFileError(ValueError):
    """A cause in the user's words, to which ``blaming`` adds the path."""


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import a library that an extra installs, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0].replace("_", "-")
        raise UnusableFileError(
            f"{purpose} needs the extra deblur-torch[{extra}]; add it with: pip install {package}"
        ) from None


@contextmanager
def blaming(path: Path, damage: str) -> Iterator[None]:
    """Turn a parser's failure into a ``ValueError`` that names the file.

    Parsers raise nearly anything on bad bytes, from ``struct.error`` to ``SyntaxError``. All but the system's
    own errors are put down to ``damage``.
    """
    try:
        yield
    except UnusableFileError as error:
        raise ValueError(f"{path}: {error}") from None
    except Exception as error:
        if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.filename):
            raise
        is_worded = isinstance(error, OSError | ValueError | RuntimeError) and " " in str(error)
        detail = f" ({' '.join(str(error).split())})" if is_worded else ""
        raise ValueError(f"{path}: {damage}{detail}") from error


def cut_short(readable: int, announced: int | None = None) -> UnusableFileError:
    """The error for a file that ends before its last picture does."""
    if announced == 1:
        return UnusableFileError("the image is truncated")
    pictures = f"of its {announced} pictures" if announced else "picture" + "s" * (readable != 1)
    return UnusableFileError(f"the file is cut short (truncated): only {readable} {pictures} could be read")


def check_count(pictures: int) -> None:
    """Refuse a stack of too many pictures."""
    if pictures > MAX_PICTURES:
        raise UnusableFileError(f"too many pictures: the limit is {MAX_PICTURES:,} in a file; split it")


def check_values(values: int) -> None:
    """Refuse, from the sizes in its header, data that are too large to hold."""
    if values > (limits := _limits.get()).values:
        raise UnusableFileError(
            f"too large{limits.subject}: it holds {values:,} values, and the limit is {limits.values:,}"
        )


def check_stack(pictures: int, values_each: int) -> None:
    """Refuse a cube or an animation by its number of pictures or of values."""
    check_count(pictures)
    check_values(pictures * values_each)


def check_size(width: int, height: int) -> None:
    """Refuse, from the size in its header, an image that is empty or too large to decode."""
    if width < 1 or height < 1:
        raise UnusableFileError(f"the header is damaged: it gives the size as {width}x{height}")
    if width * height > (limits := _limits.get()).pixels:
        raise UnusableFileError(
            f"too large{limits.subject}: {width}x{height} is {round(width * height / 1e6, 2):,g} megapixels, "
            f"and the limit is {limits.pixels / 1e6:.3g}"
        )
