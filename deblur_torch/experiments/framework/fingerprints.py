"""Noticing, on resuming, that a run's data has changed.

inputs.jsonl gets a line for each sample when it is first read, with a checksum of its tensors and labels, and
one for each file that a setting names. Contents are compared, so data that was copied or touched is the same.
"""

import json
import logging
import re
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from deblur_torch.experiments.datasets import Dataset, Entry
from deblur_torch.experiments.framework.settings import settings_of
from deblur_torch.experiments.framework.storage import read_json

log = logging.getLogger(__name__)

FILE = "inputs.jsonl"

_FILE_KEY = re.compile(r"(?!data\.).*(path|weights|kernel|table)")
_MOST_TRAINING_CHECKS = 200
_NAMED = 5

Checksums = dict[tuple[str, str], int]
"""By a config key and a sample's name. The name is empty for a file, or for a data set's list of names."""


def _checksum(tensors: Mapping[str, Tensor], labels: Mapping[str, Any]) -> int:
    value = zlib.crc32(ascii(sorted(labels.items())).encode())
    for role, tensor in sorted(tensors.items()):
        value = zlib.crc32(ascii((role, *tensor.shape)).encode(), value)
        value = zlib.crc32(tensor.detach().cpu().contiguous().flatten().view(torch.uint8).numpy().data, value)
    return value


def _lines(checksums: Checksums) -> bytes:
    """Each line starts anew, so one that a killed run cut short spoils no other."""
    return "".join(f"\n{json.dumps([*key, value])}" for key, value in checksums.items()).encode()


def _append(path: Path, checksums: Checksums) -> None:
    with path.open("ab", buffering=0) as file:
        file.write(_lines(checksums))


def _read(path: Path) -> Checksums:
    checksums = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        with suppress(ValueError):
            key, name, value = json.loads(line)
            checksums[key, name] = value
    return checksums


@dataclass
class _NotingReader:
    path: Path
    key: str
    entry: Entry
    noted: int | None = None
    is_noted: bool = False

    def __call__(self) -> Mapping[str, Tensor]:
        tensors = self.entry.read()
        if not self.is_noted and (value := _checksum(tensors, self.entry.labels)) != self.noted:
            if self.noted is not None:
                log.warning("The data has changed since this run began: %s", self.entry.name)
            _append(self.path, {(self.key, self.entry.name): value})
        self.is_noted = True
        return tensors


def _changed_samples(key: str, data: Dataset, before: Checksums, most: int | None) -> Checksums:
    """A sample that can no longer be read has not changed: its result still stands for what was read."""
    known = [entry for entry in data.entries if (key, entry.name) in before]
    now = {}
    for entry in known[:: -(-len(known) // most) if most and known else 1]:
        with suppress(OSError, ValueError):
            now[key, entry.name] = _checksum(entry.read(), entry.labels)
    return {name: value for name, value in now.items() if value != before[name]}


def _listed(keys: Iterable[tuple[str, str]]) -> str:
    names = [name if key == "data" and name else f"{key} {name}".strip() for key, name in keys]
    return ", ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")


def _discard_results(folder: Path, changed: Checksums, known: set[tuple[str, str]]) -> None:
    """Remove the records of the changed samples. Refuse if results that depend on a change would remain."""
    sources = {}
    for path in folder.glob("records/[!.]*.json"):
        name = read_json(path)["row"]["name"]
        while name and ("data", name) not in known:  # conditions follow a sample's name, after commas
            name = name.rpartition(",")[0]
        sources[path] = name
    if sources and not (all(sources.values()) and all(key == "data" for key, _ in changed)):
        raise FileExistsError(
            f"the data has changed since this run's results were measured: {_listed(changed)}. "
            "Put it back, choose another folder, or pass resume=false to discard that run."
        )
    stale = [path for path, name in sources.items() if ("data", name) in changed]
    if stale:
        log.warning("The data has changed since this run began. Measuring again: %s", _listed(changed))
    for path in stale:
        path.unlink()


def watched(folder: Path, config: Mapping[str, Any], arguments: Mapping[str, Any]) -> dict[str, Dataset]:
    """Act on what has changed since the run in ``folder`` read it, and have further reading noted.

    A changed sample of an evaluation is measured again. A training goes on, with a warning.

    Args:
        folder: the run's.
        config: the resolved config.
        arguments: those of the experiment's function.

    Returns:
        The data sets among the arguments, to be passed in their place.
    """
    path, is_training = folder / FILE, (folder / "checkpoint.pt").exists()
    sets = {key: value for key, value in arguments.items() if isinstance(value, Dataset)}
    before, wholes = _read(path), {}
    for key, value in settings_of(config).items():
        if _FILE_KEY.fullmatch(key) and isinstance(value, str | Path) and Path(value).is_file():
            wholes[key, ""] = zlib.crc32(Path(value).read_bytes())
    changed = {key: value for key, value in wholes.items() if before.get(key, value) != value}
    for key, data in sets.items():
        wholes[key, ""] = zlib.crc32(ascii([entry.name for entry in data.entries]).encode())
        changed |= _changed_samples(key, data, before, _MOST_TRAINING_CHECKS if is_training else None)
    relisted = {key: wholes[key, ""] for key in sets if before.get((key, "")) not in (None, wholes[key, ""])}
    if not is_training:
        changed |= {(key, ""): value for key, value in relisted.items() if key != "data"}
        if changed:
            present = {(key, entry.name) for key, data in sets.items() for entry in data.entries}
            _discard_results(folder, changed, present | {*before})
    elif changed:
        log.warning("The data has changed since this training began: %s", _listed(changed))
    for key in relisted:
        log.warning("The samples of %s have changed since this run began: some were added or removed", key)
    if news := {key: value for key, value in (wholes | changed).items() if before.get(key) != value}:
        _append(path, news)

    def noting(key: str, entry: Entry) -> Entry:
        noted = changed.get((key, entry.name), before.get((key, entry.name)))
        return replace(entry, read=_NotingReader(path, key, entry, noted))

    return {
        key: replace(data, entries=[noting(key, each) for each in data.entries]) for key, data in sets.items()
    }
