"""Joining the shards of a run."""

import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from deblur_torch.experiments.framework.folders import StoredRun, find_runs
from deblur_torch.experiments.framework.job import Origin, execute
from deblur_torch.experiments.framework.settings import settings_of
from deblur_torch.experiments.names import label, safe_name

log = logging.getLogger(__name__)


def _own_arguments(shard: StoredRun) -> list[str]:
    return [
        argument for argument in shard.record["arguments"] if not argument.startswith(("shard=", "shards="))
    ]


def _merge(shards: Sequence[StoredRun], config: dict[str, Any], target: Path) -> Path | None:
    first = shards[0]
    finished = [shard for shard in shards if shard.record["status"] == "finished"]
    if missing := sorted(set(range(config["shards"])) - {shard.config["shard"] for shard in finished}):
        log.warning("%s is not merged: these shards are missing or unfinished: %s", first.folder, missing)
        return None
    config = config | {"shard": 0, "shards": 1, "device": "auto", "time_limit": None, "resume": False}
    sources = [os.path.relpath(shard.folder, target) for shard in finished]
    execute(config, target, Origin(_own_arguments(first), first.record["choices"], merged_from=sources))
    return target


def merge_shards(folder: Path, config_of: Callable[[StoredRun], dict[str, Any]]) -> list[Path | None]:
    """Merge each set of shards under ``folder``. Returns the merged runs, with None for an incomplete set.

    The experiment runs once more with every shard's rows in place, so each metric is computed from all of
    them, as in a single run. Only samples that failed in their shard are tried again. ``config_of`` gives the
    config that a shard runs with today.
    """
    sets: dict[str, list[StoredRun]] = {}
    for run in find_runs(folder):
        if isinstance(run.config["shards"], int) and run.config["shards"] > 1:
            sets.setdefault(repr(settings_of(config_of(run)) | {"shard": 0}), []).append(run)
    arguments = [_own_arguments(shards[0]) for shards in sets.values()]
    merged = []
    for number, (shards, own) in enumerate(zip(sets.values(), arguments, strict=True)):
        differing = [argument for argument in own if not all(argument in others for others in arguments)]
        name = "merged" if len(sets) == 1 else f"merged_{number:02}_{label(differing)}"
        merged.append(_merge(shards, config_of(shards[0]), folder / safe_name(name)))
    return merged
