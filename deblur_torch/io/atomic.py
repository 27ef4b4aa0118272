"""Writing a file so that it appears whole or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def _os_error(code: int, path: Path, cause: str | None = None) -> OSError:
    return OSError(code, cause or os.strerror(code), str(path))


def _check_target(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise _os_error(errno.EISDIR, path)
    if not overwrite and os.path.lexists(path):
        raise _os_error(errno.EEXIST, path)
    if path.exists() and not path.is_file():
        raise _os_error(errno.EINVAL, path, "not a regular file")


def _create_partial(folder: Path, path: Path) -> Path:
    # The name is short and hidden whatever the target's, and has its suffix for writers that go by that.
    partial = folder / f".partial-{secrets.token_hex(6)}{path.suffix[:16]}"
    try:
        partial.touch(exist_ok=False)
    except OSError as error:
        raise _os_error(
            error.errno or errno.EIO, path, f"cannot write in {folder}: {error.strerror}"
        ) from None
    return partial


def check_writable(path: str | Path, *, overwrite: bool = True) -> None:
    """Raise now the ``OSError`` that writing ``path`` would meet later. Leaves nothing behind.

    It creates a file to find out, since permission bits are unreliable for root and on network drives.

    Args:
        path: the file to write.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.
    """
    path = Path(path)
    _check_target(path, overwrite)
    nearest = next(folder for folder in path.parents if folder.exists())
    _create_partial(nearest, path).unlink()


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
    partial = _create_partial(path.parent, path)
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        _publish(partial, path, overwrite)
    except OSError as error:
        if error.errno and error.filename in (None, str(partial)):
            raise _os_error(error.errno, path, error.strerror) from None
        raise
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: str | Path, data: bytes | str, *, overwrite: bool = True) -> None:
    """Write a file whole or not at all, through ``atomic_path``.

    Args:
        path: the file to write.
        data: bytes, or text to be stored as UTF-8.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.
    """
    with atomic_path(path, overwrite=overwrite) as partial:
        partial.write_bytes(data.encode(errors="surrogateescape") if isinstance(data, str) else data)
