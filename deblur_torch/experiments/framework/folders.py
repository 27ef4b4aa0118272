"""Run folders: claiming one for a job, and reading finished ones."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from omegaconf import OmegaConf

from deblur_torch.experiments.framework import fingerprints
from deblur_torch.experiments.framework.settings import changed_keys, check_same, continued
from deblur_torch.experiments.framework.storage import read_json
from deblur_torch.experiments.names import natural_order
from deblur_torch.io import write_atomically
from deblur_torch.migrations import upgrade_config

_SAMPLE_FOLDERS = ("records", "restorations", "previews")
_PROGRESS = (*_SAMPLE_FOLDERS, "checkpoint.pt", "metrics.json")
_FIRST_CONFIG = "first-config.yaml"
_RESULTS = (
    *(*_PROGRESS, "config.yaml", _FIRST_CONFIG, fingerprints.FILE),
    *("cost.json", "per_image.csv", "failures.csv", "events.out.tfevents.*"),
)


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
        return upgrade_config(OmegaConf.to_container(OmegaConf.load(self.folder / "config.yaml")))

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


def check_not_retired(folder: Path, record: Mapping[str, Any]) -> None:
    """Refuse to go on with a run or a sweep whose command this release no longer has."""
    if "retired" in record:
        raise FileExistsError(
            f"{folder} cannot be continued: {record['retired']} It still opens in a report."
        )


def _config_to_go_on(
    run: StoredRun, config: Mapping[str, Any], arguments: Sequence[str]
) -> Mapping[str, Any]:
    check_not_retired(run.folder, run.record)
    fresh = changed_keys(run.record["arguments"], arguments)
    if "first_format" not in run.record or fresh is None:
        check_same(run.folder, run.config, config)
        return config
    if not (run.folder / _FIRST_CONFIG).exists():
        write_atomically(run.folder / _FIRST_CONFIG, (run.folder / "config.yaml").read_bytes())
    return continued(run.config, dict(config), fresh)


@contextmanager
def claim(folder: Path, config: Mapping[str, Any], arguments: Sequence[str]) -> Iterator[Mapping[str, Any]]:
    """Hold ``folder`` for one job, and yield the config to run.

    What the folder holds already must be this same run, or be given up. The config differs from the one given
    only for a run that an earlier release began, which keeps its settings where defaults have changed.
    """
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
            config = _config_to_go_on(StoredRun.read(folder), config, arguments)
        _remove(folder, ".partial-*", "*/.partial-*", "previews/*/.partial-*")
        yield config
    finally:
        lock.release()
