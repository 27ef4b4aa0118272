"""Writing a file so that it appears whole or not at all."""

import errno
import hashlib
import io
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from filelock import FileLock

_LOCK = "-lock"
_NOT_LOCKED = (OSError, NotImplementedError)
"""Another process holds the lock, or the file system has none."""


def _os_error(code: int, path: Path, cause: str | None = None) -> OSError:
    return OSError(code, cause or os.strerror(code), str(path))


def _partial_prefix(path: Path) -> str:
    # Short and hidden, whatever the target's name.
    return f".partial-{hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]}-"


def _remove(*paths: Path) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def clear_partials(path: Path) -> None:
    """Remove what killed writers of ``path`` left. A live one holds a lock, which ends with its process."""
    prefix = _partial_prefix(path)
    with suppress(OSError):
        names = [name for name in os.listdir(path.parent) if name.startswith(prefix)]  # noqa: PTH208
        for name in (name for name in names if not name.endswith(_LOCK)):
            lock = path.with_name(name + _LOCK)
            with suppress(*_NOT_LOCKED):
                with FileLock(lock, timeout=0):
                    _remove(path.with_name(name))
                _remove(lock)


def _check_target(path: Path, overwrite: bool) -> None:
    clear_partials(path)
    if path.is_dir():
        raise _os_error(errno.EISDIR, path)
    if not overwrite and os.path.lexists(path):
        raise _os_error(errno.EEXIST, path)
    if path.exists() and not path.is_file():
        raise _os_error(errno.EINVAL, path, "not a regular file")


@contextmanager
def _partial(folder: Path, path: Path) -> Iterator[Path]:
    """An empty file that lasts as long as the block. It has the suffix, for writers that go by that."""
    partial = folder / f"{_partial_prefix(path)}{secrets.token_hex(6)}{path.suffix[:16]}"
    lock = partial.with_name(partial.name + _LOCK)
    with ExitStack() as stack:
        stack.callback(_remove, partial, lock)
        with suppress(*_NOT_LOCKED):
            stack.enter_context(FileLock(lock, timeout=0))
        try:
            partial.touch(exist_ok=False)
        except OSError as error:
            cause = f"cannot write in {folder}: {error.strerror}"
            raise _os_error(error.errno or errno.EIO, path, cause) from None
        yield partial


def check_writable(path: str | Path, *, overwrite: bool = True) -> None:
    """Raise now the ``OSError`` that writing ``path`` would meet later. Leaves nothing behind.

    It creates a file to find out, since permission bits are unreliable for root and on network drives.
    Partial files that a killed run left of ``path`` are removed, even if it raises.

    Args:
        path: the file to write.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.
    """
    path = Path(path)
    _check_target(path, overwrite)
    nearest = next(folder for folder in path.parents if folder.exists())
    with _partial(nearest, path):
        pass


def _publish(partial: Path, path: Path, overwrite: bool) -> None:
    if overwrite:
        with suppress(OSError):
            shutil.copymode(path, partial)
    else:
        # Linking fails if the name was taken meanwhile. FAT and some network drives have no links.
        with suppress(OSError):
            os.link(partial, path)
            return
        _check_target(path, overwrite)
    partial.replace(path)


@contextmanager
def atomic_path(path: str | Path, *, overwrite: bool = True) -> Iterator[Path]:
    """A context for writing a file whole or not at all. Missing folders are made.

    Args:
        path: the file to write.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.

    Yields:
        A temporary file to fill, which becomes ``path`` if the block ends without an exception.
    """
    path = Path(path)
    _check_target(path, overwrite)
    path.parent.mkdir(parents=True, exist_ok=True)
    with _partial(path.parent, path) as partial:
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            _publish(partial, path, overwrite)
        except OSError as error:
            if error.errno and str(partial) in (str(error.filename or partial), error.filename2):
                raise _os_error(error.errno, path, error.strerror) from None
            raise


class _CheckedWriter(io.BufferedWriter):
    """Hides its descriptor, given which Pillow and NumPy write to it themselves and miss a short write."""

    def fileno(self) -> int:
        raise io.UnsupportedOperation("fileno")


@contextmanager
def atomic_file(path: str | Path, *, overwrite: bool = True) -> Iterator[BinaryIO]:
    """``atomic_path`` as an open file, on which any write that fails raises."""
    with atomic_path(path, overwrite=overwrite) as partial, _CheckedWriter(io.FileIO(partial, "w")) as file:
        yield file


def write_atomically(path: str | Path, data: bytes | str, *, overwrite: bool = True) -> None:
    """Write a file whole or not at all, through ``atomic_path``.

    Args:
        path: the file to write.
        data: bytes, or text to be stored as UTF-8.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.
    """
    with atomic_path(path, overwrite=overwrite) as partial:
        partial.write_bytes(data.encode(errors="surrogateescape") if isinstance(data, str) else data)
