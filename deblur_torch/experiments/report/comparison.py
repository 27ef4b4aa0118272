"""Runs side by side: what differs between them, and what they measured."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from deblur_torch.experiments.framework.cost import COSTS
from deblur_torch.experiments.framework.evaluation import cost_of
from deblur_torch.experiments.framework.folders import StoredRun
from deblur_torch.experiments.framework.job import hyperparameters
from deblur_torch.experiments.framework.storage import read_json
from deblur_torch.experiments.framework.summaries import Row
from deblur_torch.experiments.names import choices_for, natural_order


def without_merged_shards(runs: Sequence[StoredRun]) -> list[StoredRun]:
    """Leave out each shard that a merged run among them stands for."""
    merged = {(run.folder / shard).resolve() for run in runs for shard in run.record["merged_from"]}
    return [run for run in runs if run.folder.resolve() not in merged]


def run_names(runs: Sequence[StoredRun]) -> list[str]:
    """Each run's path, from where the paths part."""
    folders = [run.folder.resolve() for run in runs]
    common = os.path.commonpath([folder.parent for folder in folders])
    return [folder.relative_to(common).as_posix() for folder in folders]


def _without_common_folder(values: list[Any]) -> list[Any]:
    """Absolute paths as names below the folder that holds them all, since a report is made to be shared."""
    paths = {value: Path(value) for value in values if isinstance(value, str) and Path(value).is_absolute()}
    if not paths:
        return values
    common = os.path.commonpath([path.parent for path in paths.values()])
    names = {value: path.relative_to(common).as_posix() for value, path in paths.items()}
    return [names.get(value, value) if isinstance(value, str) else value for value in values]


def _differences(runs: Sequence[StoredRun]) -> list[Row]:
    """The settings that differ, but for those that merely follow from a group's choice."""
    settings = [hyperparameters(run.config, run.record["choices"]) for run in runs]

    def varies(key: str) -> bool:
        group = key.partition(".")[0]
        kinds: dict[Any, set[Any]] = {}
        for each in settings:
            kind = (
                None if key == "experiment" else each.get("experiment"),
                each.get(group) if group != key else None,
            )
            kinds.setdefault(kind, set()).add(each.get(key))
        return any(len(values) > 1 for values in kinds.values())

    keys = [key for key in dict.fromkeys(key for each in settings for key in each) if varies(key)]
    columns = {key: _without_common_folder([each.get(key) for each in settings]) for key in keys}
    return [{key: columns[key][index] for key in keys} for index in range(len(settings))]


def _status(run: StoredRun) -> str:
    if run.record["status"] != "finished":
        return "unfinished" if run.record["status"] == "running" else run.record["status"]
    if failed := run.record["failed_samples"]:
        return f"{failed} left out"
    return "finished" if run.config["shards"] == 1 else "shard, not merged"


def _repeats_its_whole(key: str, measured: Sequence[Mapping[str, float | None]]) -> bool:
    """Whether a metric such as psnr/noise=0.01 only ever equals psnr, because each run had one condition."""
    whole = key.partition("/")[0]
    return whole != key and all(each.get(whole) == each[key] for each in measured if key in each)


def compare(runs: Sequence[StoredRun], metrics: Sequence[str] = ()) -> list[Row]:
    """A row for each run: its name, the settings that differ, its metrics, and its status if any is amiss."""
    runs = without_merged_shards(runs)
    asks_cost = any(key in COSTS for key in metrics)
    measured = [(costs(run) if asks_cost else {}) | run.metrics for run in runs]
    known = list(dict.fromkeys(key for each in measured for key in each))
    for key in metrics:
        if key not in known:
            choices = [*known, *(cost for run in runs for cost in costs(run))]
            raise ValueError(f"no run has the metric {key!r}. {choices_for(key, choices)}")
    metrics = metrics or [key for key in known if not _repeats_its_whole(key, measured)]
    statuses = [_status(run) for run in runs]
    return [
        {"run": name, **settings, **{key: values.get(key) for key in metrics}}
        | ({} if set(statuses) == {"finished"} else {"status": status})
        for name, settings, values, status in zip(
            run_names(runs), _differences(runs), measured, statuses, strict=True
        )
    ]


def _records(run: StoredRun) -> list[dict[str, Any]]:
    return [
        read_json(path) for path in sorted((run.folder / "records").glob("[!.]*.json"), key=natural_order)
    ]


def sample_rows(run: StoredRun) -> dict[str, Row]:
    """A run's rows by the name of the sample."""
    return {record["row"]["name"]: record["row"] for record in _records(run)}


def costs(run: StoredRun) -> dict[str, Any]:
    """Those of ``COSTS`` that the run has. One without cost.json still has the times of its samples."""
    path = run.folder / "cost.json"
    stored = read_json(path) if path.exists() else cost_of(_records(run))
    return {key: stored[key] for key in COSTS if key in stored}


def compare_samples(runs: Sequence[StoredRun], value: str | None) -> tuple[str, list[Row]]:
    """What is listed, and a row for each sample that has it: ``value``, or else each run's own objective."""
    measured = {name: sample_rows(run) for name, run in zip(run_names(runs), runs, strict=True)}
    known = {key for rows in measured.values() for row in rows.values() for key in row}
    if value is not None and value not in known:
        raise ValueError(f"no run has {value!r} for its images. {choices_for(value, known - {'name'})}")
    keys = {name: value or run.config["objective"] for name, run in zip(measured, runs, strict=True)}
    columns = {
        name: {sample: row[keys[name]] for sample, row in rows.items() if row.get(keys[name]) is not None}
        for name, rows in measured.items()
    }
    listed = list(dict.fromkeys(keys[name] for name in columns if columns[name]))
    if len(listed) > 1:
        columns = {f"{name}: {keys[name]}": values for name, values in columns.items()}
    return " or ".join(listed), [
        {"image": sample, **{name: values.get(sample) for name, values in columns.items()}}
        for sample in dict.fromkeys(sample for values in columns.values() for sample in values)
    ]
