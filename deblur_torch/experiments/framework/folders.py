"""Run folders: claiming one for a job, and reading finished ones."""

import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from omegaconf import OmegaConf

from deblur_torch.experiments.framework.storage import read_json
from deblur_torch.experiments.names import natural_order
from deblur_torch.io import write_atomically

OPERATING_KEYS = ("device", "batch_size", "resume", "time_limit", "log_images", "save_images", "workers")
"""Keys that change how a run proceeds but not its figures."""

_SAMPLE_FOLDERS = ("records", "restorations", "previews")
_PROGRESS = (*_SAMPLE_FOLDERS, "checkpoint.pt", "metrics.json")
_RESULTS = (*_PROGRESS, "config.yaml", "per_image.csv", "failures.csv", "events.out.tfevents.*")


def flatten(config: Mapping[str, Any]) -> dict[str, Any]:
    """Nested keys joined by dots.

    >>> flatten({"data": {"crop": 64}, "seed": 0})
    {'data.crop': 64, 'seed': 0}
    """
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{inner}": item for inner, item in flatten(value).items()}
        else:
            flat[str(key)] = value
    return flat


def settings_of(config: Mapping[str, Any]) -> dict[str, Any]:
    """The flattened keys on which a run's figures depend."""
    return flatten({key: value for key, value in config.items() if key not in OPERATING_KEYS})


@dataclass(frozen=True)
class StoredRun:
    folder: Path
    record: dict[str, Any]
    """run.json: the status, the command and the provenance."""

    @classmethod
    def read(cls, folder: Path) -> "StoredRun":
        return cls(folder, read_json(folder / "run.json"))

    @cached_property
    def config(self) -> dict[str, Any]:
        config: Any = OmegaConf.to_container(OmegaConf.load(self.folder / "config.yaml"))
        return config

    @property
    def metrics(self) -> dict[str, float | None]:
        path = self.folder / "metrics.json"
        return read_json(path)["metrics"] if path.exists() else {}


def find_runs(folder: Path) -> list[StoredRun]:
    """The runs in ``folder`` and under it, in natural order."""
    if not folder.is_dir():
        raise FileNotFoundError(f"{folder}: no such folder")
    return [StoredRun.read(path.parent) for path in sorted(folder.rglob("run.json"), key=natural_order)]


def take_samples(source: Path, target: Path) -> None:
    """Give one run the records and pictures of another, as hard links where the file system has them."""

    def link_or_copy(original: str, copy: str) -> None:
        try:
            os.link(original, copy)
        except FileExistsError:
            pass
        except OSError:
            write_atomically(copy, Path(original).read_bytes())

    for name in _SAMPLE_FOLDERS:
        if (source / name).is_dir():
            shutil.copytree(source / name, target / name, copy_function=link_or_copy, dirs_exist_ok=True)


def _remove(folder: Path, *patterns: str) -> None:
    for path in [path for pattern in patterns for path in folder.glob(pattern)]:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def _check_settings(folder: Path, config: Mapping[str, Any]) -> None:
    stored, wanted = settings_of(StoredRun.read(folder).config), settings_of(config)
    for key in {**stored, **wanted}:
        if stored.get(key) != wanted.get(key):
            raise FileExistsError(
                f"{folder} holds a run with {key}={stored.get(key)}, not {wanted.get(key)}. "
                "Choose another folder, or pass resume=false to discard that run."
            )


@contextmanager
def claim(folder: Path, config: Mapping[str, Any]) -> Iterator[None]:
    """Hold ``folder`` for one job. What it holds already must be this same run, or be given up."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise FileExistsError(f"{folder} is in use by a run that is still going") from None
    try:
        if not (folder / "run.json").exists():
            if taken := next((path for name in _RESULTS for path in folder.glob(name)), None):
                raise FileExistsError(f"{taken} is in the way, and no run wrote it. Choose another folder.")
        elif not config["resume"] or not any((folder / name).exists() for name in _PROGRESS):
            _remove(folder, *_RESULTS)
        else:
            _check_settings(folder, config)
        _remove(folder, ".partial-*", "*/.partial-*", "previews/*/.partial-*")
        yield
    finally:
        lock.release()
