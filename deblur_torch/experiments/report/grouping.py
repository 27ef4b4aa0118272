"""Which method and which data set each run stands for, under short names. Seeds share both."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Any

from deblur_torch.experiments.datasets.matching import role_named
from deblur_torch.experiments.framework.folders import StoredRun
from deblur_torch.experiments.framework.settings import settings_of
from deblur_torch.experiments.framework.summaries import Row
from deblur_torch.experiments.framework.tasks import STAGES
from deblur_torch.experiments.names import choices_for
from deblur_torch.experiments.report.comparison import sample_rows

INPUT = "Input"
"""The name of the row that has the figures of the blurred images."""

_SET_KEYS = {
    *("experiment", "data", "limit", "validation", "held_out", "photos", "images", "kinds", "side", "grey"),
    *("degradation", "noise", "blur", "kernel", "gamma", "sizes", "lengths", "jpeg_quality", "typefaces"),
    *("rates", "polarities", "amplitudes", "protocol", "channel", "crop_border", "align"),
}
"""Keys that change the inputs or the scoring. Any other is a setting of the method."""
_NEITHER = {
    *("seed", "task", "objective", "direction", "metrics", "group_by"),
    *("shard", "shards", "data_root", "distributed"),
}
_NAMED_BY_VALUE = ("path", "_target_", "subset", "split", "root", "sharp", "blurred")
_NAMED_BY_FILE = ("checkpoint", "trained")

Settings = dict[str, Any]


@dataclass(frozen=True)
class Result:
    """What one run measured of one set."""

    method: str
    set: str
    run: StoredRun
    rows: Mapping[str, Row]
    part: str | None = None
    """The value of the label ``set``, if the run covers several sets."""


def _settings(run: StoredRun) -> Settings:
    """The flat config, with each group's choice under the group's name."""
    unused = _NEITHER | ({"deconvolver", "kernel_estimator"} if run.config.get("pipeline") else set())
    return {
        key: str(value) if isinstance(value, list) else value
        for key, value in (settings_of(run.config) | run.record["choices"]).items()
        if value is not None and key.partition(".")[0] not in unused and key not in ("data.seed", "data.sets")
        if not key.endswith(("_partial_", "_convert_"))
    }


def _kind(key: str, settings: Settings) -> tuple[Any, ...]:
    """What a key belongs to: the choice and the targets above it, or else the experiment."""
    *parents, _ = key.split(".")
    targets = [f"{'.'.join(parents[:depth])}._target_" for depth in range(1, len(parents) + 1)]
    is_shared = key.partition(".")[0] in STAGES and bool(parents)
    owners = [*([] if is_shared else ["experiment"]), *parents[:1], *targets]
    return tuple(settings.get(owner) for owner in owners if owner != key)


def _telling(settings: Settings, others: Sequence[Settings]) -> Settings:
    """The settings in which another run of the same kind differs."""
    return {
        key: value
        for key, value in settings.items()
        if any(other.get(key) != value and _kind(key, other) == _kind(key, settings) for other in others)
    }


def _short_path(value: Any, others: Sequence[Any]) -> str:
    """The last part of a path that says something and, among ``others``, differs."""

    def parts(path: Any) -> list[str]:
        whole = PurePath(str(path))
        stem = whole.stem if whole.suffix[1:].isalpha() else whole.name
        every = [*whole.parent.parts, stem]
        plain = [part for part in every if part not in ("model", "*", "**", os.sep) and not role_named(part)]
        return (plain or every)[::-1]

    own, other_parts = parts(value), [parts(other) for other in others if other not in (value, None)]
    unique = (
        part for depth, part in enumerate(own) if all(r[depth : depth + 1] != [part] for r in other_parts)
    )
    return next(unique, own[0])


def _words(settings: Settings, others: Sequence[Settings]) -> list[str]:
    words = []
    for key, value in settings.items():
        name = key.rpartition(".")[2]
        if name == "_target_":
            words.append(value.rpartition(".")[2])
        elif name in _NAMED_BY_VALUE or (isinstance(value, str) and os.sep in value):
            words.append(_short_path(value, [other.get(key) for other in others]))
        else:
            words.append(f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}")
    return words


def _name(words: Sequence[str]) -> str:
    first, *rest = dict.fromkeys(words)
    return f"{first} ({', '.join(rest)})" if rest else first


def _method(settings: Settings, others: Sequence[Settings]) -> tuple[Settings, str]:
    """What identifies the method, and its name."""
    own = {k: v for k, v in _telling(settings, others).items() if k.partition(".")[0] not in _SET_KEYS}
    stages = [stage for stage in ("model", *STAGES) if stage not in _SET_KEYS]
    stage = next(
        (each for each in stages if each in settings or f"{each}._target_" in settings), "experiment"
    )
    choice, file = settings.get(stage), f"{stage}.path"
    own.pop(stage, None)
    if choice is None or (choice in _NAMED_BY_FILE and file in settings):
        key = file if file in settings else f"{stage}._target_"
        own = {key: settings.get(key, "method")} | own
        return own, _name(_words(own, others))
    return {stage: choice} | own, _name([choice, *_words(own, others)])


def _set(settings: Settings, others: Sequence[Settings], part: str | None) -> tuple[Settings, str]:
    """What identifies the inputs and the scoring, and their name."""
    own = {k: v for k, v in _telling(settings, others).items() if k.partition(".")[0] in _SET_KEYS}
    experiment, data = settings.get("experiment"), settings.get("data", "data")
    identity = own | {"experiment": experiment, "data": data, "part": part}
    images = next((key for key in ("data.blurred", "data.sharp") if key in settings), None)
    first = [part or data] if images is None else _words({images: settings[images]}, others)
    if any(other.get("data") == data and other.get("experiment") != experiment for other in others):
        first.append(str(experiment))
    shown = {key: value for key, value in own.items() if key not in ("experiment", "data", "data.sharp")}
    return identity, _name([*first, *_words(shown, others)])


def _numbered(known: dict[Any, str], identity: Settings, name: str) -> str:
    """``name``, with a number if something else has it already."""
    key = frozenset(identity.items())
    if key not in known:
        taken = {INPUT, *known.values()}
        choices = (name, *(f"{name} {number}" for number in range(2, len(taken) + 2)))
        known[key] = next(choice for choice in choices if choice not in taken)
    return known[key]


def results_of(runs: Sequence[StoredRun]) -> list[Result]:
    """The finished runs by method and set. A run whose samples have a label ``set`` gives one for each."""
    runs = [run for run in runs if run.record["status"] == "finished" and run.metrics]
    settings = [_settings(run) for run in runs]
    methods: dict[Any, str] = {}
    sets: dict[Any, str] = {}
    results = []
    for run, own in zip(runs, settings, strict=True):
        method, parts = _numbered(methods, *_method(own, settings)), dict[str | None, dict[str, Row]]()
        for name, row in sample_rows(run).items():
            parts.setdefault(row.get("set"), {})[name] = row
        for part, rows in (parts or {None: {}}).items():
            results.append(Result(method, _numbered(sets, *_set(own, settings, part)), run, rows, part))
    return results


def new_names(results: Sequence[Result], pairs: Sequence[str]) -> dict[str, str]:
    """Read ``OLD=NEW`` pairs, in which either name may itself hold an equals sign."""
    known = {name for result in results for name in (result.method, result.set)}
    names: dict[str, str] = {}
    for pair in pairs:
        old = max((name for name in known if pair.startswith(f"{name}=")), key=len, default=None)
        if old is None or pair[len(old) + 1 :] in ("", INPUT):
            hint = choices_for(pair.rpartition("=")[0] or pair, known)
            raise ValueError(f"--names takes OLD=NEW for a method or a set, not {pair!r}. {hint}")
        names[old] = pair[len(old) + 1 :]
    return names


def renamed(results: Sequence[Result], names: Mapping[str, str]) -> list[Result]:
    """Rename methods and sets. Renamed methods come last, in the order of ``names``."""
    order = {old: position for position, old in enumerate(names)}
    return [
        replace(result, method=names.get(result.method, result.method), set=names.get(result.set, result.set))
        for result in sorted(results, key=lambda result: order.get(result.method, -1))
    ]
