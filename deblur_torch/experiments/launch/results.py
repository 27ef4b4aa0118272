"""What the command does with run folders: resuming, merging, and summing up."""

import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from deblur_torch.experiments.framework.folders import StoredRun, check_not_retired, find_runs
from deblur_torch.experiments.framework.merging import merge_shards
from deblur_torch.experiments.framework.settings import continued
from deblur_torch.experiments.framework.storage import read_json, write_json
from deblur_torch.experiments.launch.application import allow_imports
from deblur_torch.experiments.launch.paths import quoted
from deblur_torch.experiments.launch.planning import make_plan
from deblur_torch.experiments.launch.request import Request, key_of
from deblur_torch.experiments.launch.stored import resolved
from deblur_torch.experiments.report.comparison import compare
from deblur_torch.experiments.tables import markdown_table


def note_sweep(folder: Path, request: Request) -> None:
    write_json(folder / "sweep.json", {"arguments": request.arguments})


def resumed(request: Request) -> Request:
    """The request that started the run or sweep in ``request.resume``, then the new overrides."""
    folder = Path(str(request.resume))
    if (folder / "sweep.json").exists():
        record, place = read_json(folder / "sweep.json"), ["hydra.sweep.dir"]
    elif (folder / "run.json").exists():
        record, place = StoredRun.read(folder).record, ["hydra.run.dir", "hydra.mode=RUN"]
    else:
        raise FileNotFoundError(f"{folder}: holds no run or sweep to resume")
    check_not_retired(folder, record)
    earlier = [
        argument for argument in record["arguments"] if key_of(argument) not in ("resume", "time_limit")
    ]
    return Request.parse([*earlier, *request.arguments, f"{place[0]}={quoted(folder)}", *place[1:]])


def exit_status(folders: Sequence[Path]) -> int:
    """1, with a line for each, if a run failed or left samples out."""
    status = 0
    for folder in folders:
        record = StoredRun.read(folder).record
        if record["status"] not in ("finished", "stopped"):
            print(f"{folder}: failed; see run.log", file=sys.stderr)
            status = 1
        elif count := record["failed_samples"]:
            print(f"{folder}: {count} of the samples failed and are left out", file=sys.stderr)
            status = 1
    return status


def _config_of(run: StoredRun) -> dict[str, Any]:
    """The stored config. That of an earlier release is completed with the keys that have been added since."""
    if "first_format" not in run.record:
        return run.config
    check_not_retired(run.folder, run.record)
    today = make_plan(Request.parse([*run.record["arguments"], "hydra.mode=RUN"])).config
    return continued(run.config, resolved(today), set())


def merge(folder: Path) -> int:
    logging.basicConfig(level=logging.INFO, format="%(message)s", stream=sys.stdout)
    for run in find_runs(folder):
        allow_imports(Request.parse(run.record["arguments"]).config_dir)
    merged = merge_shards(folder, _config_of)
    if not merged:
        raise FileNotFoundError(f"{folder}: holds no shards")
    return 1 if None in merged else exit_status([each for each in merged if each is not None])


def finish_sweep(folder: Path) -> int:
    """Merge the shards if they are all done, and print the sweep's table."""
    merge_shards(folder, _config_of)
    runs = find_runs(folder)
    print(f"\n{markdown_table(compare(runs))}\nResults: {folder}")
    return exit_status([run.folder for run in runs])
