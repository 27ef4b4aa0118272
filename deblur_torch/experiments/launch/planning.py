"""Composing the first job's config before anything runs, so that a mistake gets a short message."""

import inspect
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from hydra import compose, initialize_config_module
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, IntervalSweep, Override, Transformer
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf

import deblur_torch.configs
from deblur_torch.experiments.launch.paths import quoted
from deblur_torch.experiments.launch.request import Request, key_of
from deblur_torch.experiments.launch.stored import check_format
from deblur_torch.experiments.names import choices_for

_EXTRAS = {"optuna": "optuna", "joblib": "joblib", "submitit_local": "submitit", "submitit_slurm": "submitit"}
_CONFIGS = Path(deblur_torch.configs.__file__).parent


def options(group: str, config_dir: Path | None) -> dict[str, Path]:
    """A config group's files, by name."""
    folders = [folder / group for folder in (config_dir, _CONFIGS) if folder is not None]
    return dict(sorted((path.stem, path) for folder in folders for path in folder.glob("*.yaml")))


@dataclass(frozen=True)
class Plan:
    config: DictConfig
    """The first job's, with its ``hydra`` node."""
    is_sweep: bool
    fixed_keys: list[str]
    """The keys that have one value in all jobs."""


def _parse(override: str) -> Override:
    try:
        return OverridesParser.create().parse_overrides([override])[0]
    except HydraException:
        key, _, value = override.partition("=")
        raise ValueError(f"cannot read {override!r}. If it is text, quote it: \"{key}='{value}'\"") from None


def _first_value(override: Override, config_dir: Path | None) -> str:
    """The override as its first job gets it."""
    value = override.value()
    if not override.is_sweep_override():
        return str(override.input_line)
    if isinstance(value, IntervalSweep):
        first = str(value.start)
    elif isinstance(value, Glob):
        first = next(iter(value.filter(list(options(override.key_or_group, config_dir)))), "null")
    else:
        first = str(next(override.sweep_iterator(Transformer.str), "null"))
    return f"{override.get_key_element()}={first}"


def explain_missing(error: MissingConfigException) -> str:
    group, _, name = str(error.missing_cfg_file).rpartition("/")
    if group.startswith("hydra/") and name in _EXTRAS:
        return f"{group}={name} needs an extra: pip install '.[{_EXTRAS[name]}]'"
    if error.options:
        return f"there is no {group} called {name!r}. {choices_for(name, error.options)}"
    return str(error).split("\n\n")[0].strip()


@contextmanager
def _short_messages(overrides: Sequence[str], config_dir: Path | None) -> Iterator[None]:
    try:
        yield
    except HydraException as error:
        if str(error).startswith("You must specify 'experiment'"):
            names = ", ".join(options("experiment", config_dir))
            raise ValueError(f"choose an experiment with experiment=NAME. Choices: {names}") from None
        if wrong := re.match(r"Could not override '([^']*)'\.\nTo append to your config", str(error)):
            config = _compose(
                [override for override in overrides if key_of(override) != wrong[1]], config_dir
            )
            raise ValueError(_unknown_key(wrong[1], config)) from None
        raise


def _compose(overrides: Sequence[str], config_dir: Path | None) -> DictConfig:
    search_path = [] if config_dir is None else [f"hydra.searchpath=[{quoted(f'file://{config_dir}')}]"]
    with (
        _short_messages(overrides, config_dir),
        initialize_config_module("deblur_torch.configs", version_base="1.3"),
    ):
        return compose("config", [*search_path, *overrides], return_hydra_config=True)


def _unknown_key(key: str, config: DictConfig) -> str:
    node, (*parents, name) = config, key.split(".")
    for depth, parent in enumerate(parents):
        if parent not in node or not isinstance(node[parent], DictConfig):
            name, parents = parent, parents[:depth]
            break
        node = node[parent]
    if "_target_" in node:
        with suppress(ImportError, ValueError):
            if name in inspect.signature(get_object(node._target_)).parameters:
                return f"{key} is a parameter that the config leaves at its default; set it with +{key}=..."
    keys = [str(each) for each in node if not str(each).startswith("_")]
    if not parents:
        keys += [
            group for group, choice in config.hydra.runtime.choices.items() if choice and "/" not in group
        ]
    return f"{'.'.join(parents) or 'this experiment'} has no key {name!r}. {choices_for(name, keys)}"


def make_plan(request: Request) -> Plan:
    if request.config_dir is not None and not request.config_dir.is_dir():
        raise FileNotFoundError(f"{request.config_dir}: no such folder (--config-dir)")
    parsed = [_parse(override) for override in request.overrides]
    config = _compose([_first_value(override, request.config_dir) for override in parsed], request.config_dir)
    if OmegaConf.is_missing(config, "task"):
        raise ValueError("the experiment sets no task; its file needs '# @package _global_' and a key 'task'")
    for group, name in config.hydra.runtime.choices.items() if request.config_dir else ():
        if path := options(group.partition("@")[0], request.config_dir).get(name):
            check_format(path)
    is_sweep = request.multirun or config.hydra.mode == RunMode.MULTIRUN
    swept = [override for override in parsed if override.is_sweep_override()]
    if swept and not is_sweep:
        raise ValueError(
            f"{swept[0].input_line} gives several values: add -m to sweep over them, or write a list as [a,b]"
        )
    if not is_sweep and "optuna" in config.hydra.sweeper._target_:
        raise ValueError("a sweeper needs -m")
    fixed = [key_of(str(override.input_line)) for override in parsed if not override.is_sweep_override()]
    return Plan(config, is_sweep, fixed)
