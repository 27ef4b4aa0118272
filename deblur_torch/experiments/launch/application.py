"""The Hydra application. Launchers send its one function to their workers."""

import logging
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from deblur_torch.experiments.launch.resolvers import count_gpus, register_resolvers
from deblur_torch.experiments.launch.stored import resolved
from deblur_torch.experiments.names import describe

log = logging.getLogger(__name__)


class BelowWarning(logging.Filter):
    """Keeps warnings and errors off standard output; config.yaml sends them to standard error."""

    def filter(self, record: logging.LogRecord) -> bool:
        return record.levelno < logging.WARNING


def allow_imports(config_dir: str | Path | None) -> None:
    """Let ``_target_`` name a module in the working folder or in ``--config-dir``."""
    for folder in (Path.cwd(), config_dir):
        if folder is not None and str(folder) not in sys.path:
            sys.path.append(str(folder))


def _run_job(config: DictConfig) -> float | None:
    from deblur_torch.experiments.framework.job import Origin, execute
    from deblur_torch.experiments.framework.scheduling import worker_number

    register_resolvers()
    node: Any = HydraConfig.get()
    sources = [source.path for source in node.runtime.config_sources if source.provider == "command-line"]
    allow_imports(next(iter(sources), None))
    overrides: Any = OmegaConf.to_container(node.overrides.task)
    choices = node.runtime.choices.items()
    origin = Origin(
        [*overrides, *(f"--config-dir={source}" for source in sources)],
        {group: name for group, name in choices if name is not None and group in (*config, "experiment")},
        node.job.get("num", 0),
    )
    values = resolved(config)
    try:
        shares_gpus = node.mode == RunMode.MULTIRUN and count_gpus() > 1
        worker = worker_number(Path(str(node.sweep.dir)).absolute()) if shares_gpus else 0
        return execute(values, Path(node.runtime.output_dir), origin, worker)
    except OSError as error:
        if node.mode == RunMode.MULTIRUN:
            log.error("error: %s", describe(error))
        raise


def run_hydra(arguments: Sequence[str]) -> None:
    """Hydra reads ``sys.argv``, so the arguments are put there for the length of the call."""
    application = hydra.main("pkg://deblur_torch.configs", "config", version_base="1.3")(_run_job)
    original, sys.argv = sys.argv, ["deblur-torch run", *arguments]
    try:
        application()
    finally:
        sys.argv = original
