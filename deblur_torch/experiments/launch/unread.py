"""Refusing, before the run, an override that would have no effect."""

import inspect
import re
from collections.abc import Sequence
from contextlib import suppress
from importlib.resources import files
from typing import Any

from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf

from deblur_torch.experiments.framework.tasks import task_keys
from deblur_torch.experiments.launch.request import key_of
from deblur_torch.experiments.names import choices_for
from deblur_torch.migrations import upgrade_config


def _shared_keys() -> set[str]:
    """Those that the framework reads for any experiment."""
    root = OmegaConf.create(files("deblur_torch.configs").joinpath("config.yaml").read_text("utf-8"))
    return {*map(str, root), "distributed"} - {"defaults", "hydra"}


def _is_looked_up(key: str, task: str) -> bool:
    """Whether a user's own experiment names the key in its source, as ``run.config["key"]`` does."""
    with suppress(OSError, TypeError):
        source = inspect.getsource(inspect.getmodule(get_object(task)))  # type: ignore[arg-type]
        return not task.startswith("deblur_torch.") and bool(
            re.search(f"""['"]{re.escape(key)}['"]""", source)
        )
    return False


def _check_parameters(path: Sequence[str], node: Any) -> None:
    """Each step of the path that goes to a ``_target_`` must be one of its parameters."""
    for depth, name in enumerate(path):
        if not isinstance(node, dict) or name not in node:
            return
        if "_target_" in node and not name.startswith("_"):
            try:
                parameters = inspect.signature(get_object(node["_target_"])).parameters
            except (ImportError, TypeError, ValueError):
                return  # the run names a wrong target, and a built-in may have no signature
            if name not in parameters and all(one.kind is not one.VAR_KEYWORD for one in parameters.values()):
                owner = ".".join(path[:depth])
                raise ValueError(f"{owner} has no parameter {name!r}. {choices_for(name, parameters)}")
        node = node[name]


def check_keys_are_read(config: DictConfig, overrides: Sequence[str]) -> None:
    """Refuse a stage that the experiment ignores, and an added key that nothing takes."""
    plain = upgrade_config(OmegaConf.to_container(config))
    choices, task = config.hydra.runtime.choices, upgrade_config(config.task)
    taken, text = task_keys(task), OmegaConf.to_yaml(config, sort_keys=False)
    read = {*taken, *_shared_keys()}
    for override in overrides:
        path = key_of(override).rpartition("@")[2].split(".")
        key, is_added = path[0], override.startswith("+")
        if key == "hydra" or key not in plain:
            continue
        is_read = key in read or re.search(rf"\$\{{(oc\.select:)?{re.escape(key)}\b", text)
        if not is_read and is_added and not _is_looked_up(key, task):
            raise ValueError(
                f"in experiment={choices.experiment}, nothing reads {key!r}. {choices_for(key, read)}"
            )
        if not is_read and not is_added and path == [key] and choices.get(key) is not None:
            stages = ", ".join(name for name in taken if name in choices)
            raise ValueError(
                f"experiment={choices.experiment} does not use a {key}. Its groups: {stages or 'none'}"
            )
        if is_added:
            _check_parameters(path, plain)
