"""Every shipped config composes, and builds what it names."""

import inspect
from pathlib import Path

import pytest
from hydra.utils import instantiate
from omegaconf import OmegaConf

import deblur_torch.configs
from deblur_torch.experiments.framework.tasks import bind_task
from deblur_torch.experiments.launch.planning import make_plan
from deblur_torch.experiments.launch.request import Request

CONFIGS = Path(deblur_torch.configs.__file__).parent
OPTIONS = sorted(f"{path.parent.name}={path.stem}" for path in CONFIGS.glob("*/*.yaml"))
OVERLAYS = [option for option in OPTIONS if option.startswith(("experiment=", "sweep="))]
DATA_TARGETS = {OmegaConf.load(path)._target_ for path in CONFIGS.glob("data/*.yaml")}
DATA_TARGETS |= {OmegaConf.load(path)._target_ for path in CONFIGS.glob("*/checkpoint.yaml")}


def composed(*overrides):
    return make_plan(Request(list(overrides))).config


def without_data(node):
    """A data set or a checkpoint would look for its files, so it is only bound to its arguments."""
    if isinstance(node, dict):
        is_data = node.get("_target_") in DATA_TARGETS
        return {key: without_data(item) for key, item in node.items()} | (
            {"_partial_": True} if is_data else {}
        )
    return node


def plain(config):
    keys = [key for key in config if key != "hydra"]
    return without_data(OmegaConf.to_container(OmegaConf.masked_copy(config, keys), resolve=True))


@pytest.mark.parametrize("overlay", OVERLAYS)
def test_an_overlay_fills_its_function(overlay):
    config = composed(overlay)
    inspect.signature(bind_task(plain(config))).bind("run")
    assert isinstance(config.objective, str)
    assert config.direction in ("maximize", "minimize")
    for key in config.hydra.sweeper.params or ():
        assert (
            key in config.hydra.runtime.choices
            or OmegaConf.select(config, key, default=KeyError) is not KeyError
        )


@pytest.mark.parametrize("option", [option for option in OPTIONS if option not in OVERLAYS])
def test_a_groups_option_builds_with_keywords_that_its_target_takes(option):
    group = option.partition("=")[0]
    node = OmegaConf.to_container(OmegaConf.load(CONFIGS / f"{option.replace('=', '/')}.yaml"))
    if group == "model" and "model" in node:  # it brings training defaults of its own
        node = plain(composed("experiment=train", option))[group]
    elif group == "deblurrer":
        node = plain(composed("experiment=train_judge", option))[group]
    elif "defaults" in node or "${" in str(node):
        node = plain(composed("experiment=kodak", option))[group]
    built = instantiate(without_data(node), _convert_="all")
    assert callable(built)
    inspect.signature(built)
