"""One job: from a resolved config to a finished run folder."""

import logging
import math
import shlex
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import torch
from omegaconf import OmegaConf

from deblur_torch.experiments.framework.fingerprints import watched
from deblur_torch.experiments.framework.folders import claim, take_samples
from deblur_torch.experiments.framework.processes import Processes
from deblur_torch.experiments.framework.provenance import provenance
from deblur_torch.experiments.framework.run import OutOfTime, Run, ShardFinished
from deblur_torch.experiments.framework.scheduling import is_restart_of, this_attempt
from deblur_torch.experiments.framework.settings import settings_of
from deblur_torch.experiments.framework.storage import read_json, write_json
from deblur_torch.experiments.framework.summaries import Metrics
from deblur_torch.experiments.framework.tasks import bind_task
from deblur_torch.experiments.names import describe
from deblur_torch.experiments.tables import markdown_table
from deblur_torch.io import write_atomically
from deblur_torch.ops.devices import choose_device

log = logging.getLogger(__name__)

_GPU_BATCH_SIZE = 8
_LONGEST_TEXT = 80
_LEAST_VALUES = {"limit": 1, "shards": 1, "shard": 0, "batch_size": 1, "log_images": 0, "seed": 0}
_NOT_HYPERPARAMETERS = ("task", "objective", "direction", "shard", "shards", "data_root", "data.root")


@dataclass(frozen=True)
class Origin:
    """How a job was asked for."""

    arguments: list[str] = field(default_factory=list)
    """What follows ``deblur-torch run`` to start this one job."""
    choices: dict[str, str] = field(default_factory=dict)
    """The option chosen from each config group."""
    job_number: int = 0
    merged_from: list[str] = field(default_factory=list)
    """The shards whose samples this job takes over, as paths from its own folder."""


def _new_run(config: Mapping[str, Any], folder: Path, worker: int) -> Run:
    processes = Processes.of(config)
    turn = processes.local_rank if processes.count > 1 else worker
    device = choose_device(str(config["device"]), turn)
    if device.type == "cuda" and device.index is None:
        device = choose_device("auto", turn)
    keys = ("seed", "limit", "shard", "shards", "batch_size", "time_limit", "log_images", "save_images")
    values = {key: config[key] for key in keys}
    if values["batch_size"] == "auto":
        values["batch_size"] = _GPU_BATCH_SIZE if device.type == "cuda" else 1
    for key, least in _LEAST_VALUES.items():
        value = values[key]
        if (type(value) is not int or value < least) and (key, value) != ("limit", None):
            raise ValueError(f"{key} must be a whole number from {least} up, got {value!r}")
    if values["shard"] >= values["shards"]:
        raise ValueError(f"shard counts from 0 and must be under shards={values['shards']}")
    if not isinstance(values["time_limit"], int | float | None):
        raise ValueError(f"time_limit must be a number of seconds, got {values['time_limit']!r}")
    if device.type == "cuda":
        torch.cuda.set_device(device)
    return Run(folder, device, config=config, processes=processes, **values)


def hyperparameters(config: Mapping[str, Any], choices: Mapping[str, str]) -> dict[str, Any]:
    """The groups' choices and the settings, as one flat dict of numbers and text."""
    settings = {
        key: value if isinstance(value, bool | int | float | str) else str(value)[:_LONGEST_TEXT]
        for key, value in settings_of(config).items()
        if not (value is None or key in _NOT_HYPERPARAMETERS or key.endswith(("_partial_", "_convert_")))
    }
    return {
        **choices,
        **{key: value for key, value in settings.items() if key.removesuffix("._target_") not in choices},
    }


def _publish(run: Run, config: Mapping[str, Any], origin: Origin, metrics: Metrics) -> None:
    finite = {key: value if math.isfinite(value) else None for key, value in metrics.items()}
    write_json(run.folder / "metrics.json", {"objective": config["objective"], "metrics": finite})
    run.board.hyperparameters(hyperparameters(config, origin.choices), metrics, config["objective"])
    run.board.text("config", f"```\n{OmegaConf.to_yaml(dict(config))}```")
    log.info(
        "\n%s", markdown_table([{"metric": key, "value": f"{value:.5g}"} for key, value in metrics.items()])
    )


def _objective(run: Run, config: Mapping[str, Any], metrics: Metrics) -> float | None:
    """None if the method failed on a sample: a mean over the easy ones would mislead a search."""
    if config["objective"] is None or any(failure.step == "process" for failure in run.failures):
        return None
    if config["objective"] not in metrics:
        log.warning("This run has no objective: %r is not among its metrics", config["objective"])
    return metrics.get(config["objective"])


def _carry_out(
    config: Mapping[str, Any], folder: Path, origin: Origin, worker: int
) -> tuple[str, float | None]:
    """Do the work in a claimed folder. run.json says how it went, whatever happens."""
    path = folder / "run.json"
    earlier = read_json(path) if path.exists() and config["resume"] else {}
    record: dict[str, Any] = {
        "status": "running",
        "started": datetime.now().astimezone().isoformat(timespec="seconds"),
    }
    record |= {**asdict(origin), "seed": config["seed"], "attempt": this_attempt()}
    if "first_format" in earlier and (folder / "config.yaml").exists():
        record["first_format"] = earlier["first_format"]
    write_json(path, record)
    # Python 3.13 tags a path with a private module, which OmegaConf cannot load.
    text = OmegaConf.to_yaml(dict(config)).replace("apply:pathlib._local.", "apply:pathlib.")
    write_atomically(folder / "config.yaml", text)
    run, objective = None, None
    try:
        run = _new_run(config, folder, worker)
        record |= provenance(run.device) | {"processes": run.processes.count}
        write_json(path, record)
        if earlier.get("commit", record["commit"]) != record["commit"]:
            log.warning("Resuming a run of another commit; resume=false starts afresh")
        for shard in origin.merged_from:
            take_samples(folder / shard, folder)
        torch.manual_seed(run.seed)
        with run.processes.joined(run.device):
            # Only the first process sees the folder, and with it the settings that an old run keeps.
            run.config = config = run.processes.from_first(config)
            task = bind_task(config, run.device)
            data = watched(folder, config, getattr(task, "keywords", {}))
            metrics = {key: float(value) for key, value in partial(task, **data)(run).items()}
        _publish(run, config, origin, metrics)
        record["status"], objective = "finished", _objective(run, config, metrics)
    except ShardFinished:
        record["status"] = "finished"
    except OutOfTime as stop:
        record["status"] = "stopped"
        log.info("Stopped at the time limit, %s. To go on: resume=%s", stop, shlex.quote(str(folder)))
    except Exception as error:
        record |= {"status": "failed", "error": describe(error)}
        log.error("error: %s", describe(error))
        log.debug("Traceback", exc_info=error)
    finally:
        if run is not None:
            run.close()
            record |= {"seconds": run.clock(), "failed_samples": len(run.failures)}
        write_json(path, record)
    return record["status"], objective


def _is_requeued(folder: Path, origin: Origin) -> bool:
    try:
        earlier = read_json(folder / "run.json")
    except (OSError, ValueError):
        return False
    return earlier.get("arguments") == origin.arguments and is_restart_of(earlier.get("attempt", {}))


def execute(config: Mapping[str, Any], folder: Path, origin: Origin, worker: int = 0) -> float | None:
    """Run one job in ``folder``, and return its objective, or None if it has none.

    An experiment's exception is logged and recorded in run.json. Only a folder that cannot be used raises.
    ``worker`` chooses the GPU. ``resume=false`` discards an earlier run, but not this job's own progress
    from before a scheduler requeued it.
    """
    if not config["resume"] and _is_requeued(folder, origin):
        config = {**config, "resume": True}
    with claim(folder, config, origin.arguments) as settled:
        status, objective = _carry_out(settled, folder, origin, worker)
    if status == "finished":
        log.info("Results: %s", folder)
    return objective
