"""Composing the configs that an earlier release's runs and config files stand for today."""

import re
from contextlib import nullcontext
from functools import reduce
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from omegaconf import DictConfig, OmegaConf

from deblur_torch.migrations import check_version, upgrade_config


def _shipped(name: str) -> dict[str, Any]:
    """The package's config ``GROUP/NAME``."""
    is_ready = GlobalHydra.instance().is_initialized()
    with nullcontext() if is_ready else initialize_config_module("deblur_torch.configs", version_base="1.3"):
        config: Any = OmegaConf.to_container(compose(name))
    return reduce(dict.__getitem__, name.split("/")[:-1], config)


def resolved(config: DictConfig) -> dict[str, Any]:
    """A job's config as plain values, with today's targets and without Hydra's own settings."""
    plain: Any = OmegaConf.to_container(config)
    plain.pop("hydra", None)
    upgraded = OmegaConf.create(upgrade_config(plain, _shipped))
    values: Any = OmegaConf.to_container(upgraded, resolve=True, throw_on_missing=True)
    return values


def check_format(path: Path) -> None:
    """Refuse a config file that a later release wrote, such as a tuned one."""
    if header := re.match(rb"# format_version: (\d+)", path.read_bytes()):
        check_version(int(header[1]), path)
