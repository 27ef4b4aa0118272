"""Which input, under which settings, a file was written from. A later command reads this to resume.

The record is JSON that holds digests and no names. It is an extended attribute of the file or, where the
system has none, a file in the hidden folder ``.deblur-torch`` beside it.
"""

import hashlib
import json
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from deblur_torch.cli.methods import files_among
from deblur_torch.io import write_atomically
from deblur_torch.io.atomic import clear_partials

Record = dict[str, Any]

_FORMAT_VERSION = 1
_ATTRIBUTE, _FOLDER = "user.deblur-torch", ".deblur-torch"
_NOT_SETTINGS = {"inputs", "recursive", "output", "format", "report", "force", "jobs", "device", "debug"}
_NEUTRAL = {"strength": 1, "protect": None, "burst": False}
"""These values are left out of the digest, so that it matches the records of releases without the options."""


def digest(*values: object) -> str:
    """Of values that JSON can hold."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:32]


def _digest_of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def settings_of(options: Namespace) -> str:
    """A digest of the options that change a result. Those that name a file count by its contents."""

    def setting(value: object) -> str:
        return _digest_of_file(value) if isinstance(value, Path) and value.is_file() else str(value)

    given = {key: value for key, value in vars(options).items() if key not in {"handler", *_NOT_SETTINGS}}
    given = {key: value for key, value in given.items() if (key, value) not in _NEUTRAL.items()}
    if given.get("model"):
        given["model"] = Path(given["model"])
    files = files_among(dict(given.get("parameters", ())))
    return digest({key: setting(value) for key, value in given.items()}, [setting(file) for file in files])


def place_of(source: Path, folder: Path) -> str:
    """A digest of the way from a folder of outputs to an input, which holds when both are moved together."""
    inside, outside = source.parent.resolve() / source.name, folder.resolve()
    return digest(os.path.relpath(inside, outside) if inside.drive == outside.drive else str(inside))


class Origin:
    """An input, and the digest of the settings under which it is processed."""

    def __init__(self, source: Path, settings: str) -> None:
        self.source, self.settings = source, settings

    @cached_property
    def contents(self) -> str:
        """A digest of the input's name and bytes."""
        return digest(self.source.name, _digest_of_file(self.source))

    def has_made(self, path: Path) -> bool:
        """Whether the file was written from these bytes under these settings, and is unchanged since."""
        record = read_record(path)
        is_same = record is not None and (record["settings"], record["contents"]) == (
            self.settings,
            self.contents,
        )
        return is_same and is_as_written(path)


def _kept_at(path: Path) -> Path:
    return path.parent / _FOLDER / f"{digest(path.name)}.json"


def _pending_at(path: Path) -> Path:
    return path.parent / f"{_FOLDER}-{digest(path.name)}"


def _stamp(path: Path) -> list[int] | None:
    return [(status := path.stat()).st_ino, status.st_mtime_ns] if path.exists() else None


def _keep(path: Path, record: Record) -> None:
    data = json.dumps(record).encode()
    try:
        os.setxattr(path, _ATTRIBUTE, data)
    except (AttributeError, OSError):  # Python has them on Linux alone, and not on every file system.
        write_atomically(_kept_at(path), data)


def _settle(path: Path) -> None:
    """Keep the record that was announced for a file, if the file has been written since."""
    pending = _pending_at(path)
    with suppress(FileNotFoundError, ValueError):
        record, stamp = json.loads(pending.read_bytes()), _stamp(path)
        if stamp and stamp != record.pop("before") and stamp[1] >= pending.stat().st_mtime_ns:
            _keep(path, record | {"written": _digest_of_file(path)})
            pending.unlink()


@contextmanager
def recording(path: Path, origin: Origin) -> Iterator[None]:
    """A context in which to write a file. The record comes first, so a killed command loses none."""
    record = {
        "format_version": _FORMAT_VERSION,
        "place": place_of(origin.source, path.parent),
        "contents": origin.contents,
        "settings": origin.settings,
        "before": _stamp(path),
    }
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        _pending_at(path).write_text(json.dumps(record))
        yield
    finally:
        _settle(path)
        _pending_at(path).unlink(missing_ok=True)


def read_record(path: Path) -> Record | None:
    """A file's record, if a command wrote it. The file may have been edited since."""
    if not path.is_file():
        return None
    if _pending_at(path).exists():  # A command was killed while it wrote this, or is writing it now.
        clear_partials(path)
        _settle(path)
    with suppress(AttributeError, OSError, ValueError):
        return json.loads(os.getxattr(path, _ATTRIBUTE))
    with suppress(OSError, ValueError):
        return json.loads(_kept_at(path).read_bytes())
    return None


def is_as_written(path: Path) -> bool:
    """Whether a command wrote the file, and nothing has changed it since."""
    record = read_record(path)
    return record is not None and record["written"] == _digest_of_file(path)
