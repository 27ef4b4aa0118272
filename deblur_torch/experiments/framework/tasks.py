"""From a config to the experiment's function, with its arguments in place."""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

import torch
from hydra.utils import get_method, get_object, instantiate
from torch import nn

from deblur_torch.experiments.framework.measures import measures_of
from deblur_torch.experiments.framework.run import Run
from deblur_torch.experiments.framework.scoring import Scorer
from deblur_torch.experiments.framework.summaries import Metrics
from deblur_torch.experiments.names import choices_for
from deblur_torch.ops import Callback
from deblur_torch.ops.modules import parameters_of
from deblur_torch.pipelines.network import as_pipeline

Result = TypeVar("Result")

STAGES = (
    *("pipeline", "deconvolver", "kernel_estimator", "motion", "detector", "segmenter"),
    *("score", "impulse", "sharpener", "filter", "degradation"),
)
_SCORING_KEYS = ("metrics", "channel", "crop_border", "align")


def _check_keywords(key: str, value: Any) -> None:
    """Refuse now the keyword that would fail on every sample."""
    if not isinstance(value, partial):
        return
    parameters = parameters_of(value.func)
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    for keyword, inner in value.keywords.items():
        if parameters and keyword not in parameters and not takes_any:
            raise ValueError(f"{key} has no parameter {keyword!r}. {choices_for(keyword, parameters)}")
        _check_keywords(f"{key}.{keyword}", inner)


def task_keys(task: str) -> list[str]:
    """The config keys that an experiment's function asks for: its parameters after the run.

    ``scorer`` stands for the keys of scoring.yaml.
    """
    names = list(inspect.signature(get_method(task)).parameters)[1:]
    return [key for name in names for key in (_SCORING_KEYS if name == "scorer" else [name])]


def _waiting_for_image(node: Any) -> Any:
    """Mark a stage's function ``_partial_`` if the config gives it no image. A factory is still called."""
    if not isinstance(node, Mapping) or "_target_" not in node or {"_partial_", "_args_"} & set(node):
        return node
    target = get_object(node["_target_"])
    if not inspect.isroutine(target):
        return node
    first = next(iter(parameters_of(target).values()), None)
    if first is None:
        return {**node, "_partial_": inspect.isbuiltin(target)}
    is_required = first.default is first.empty and first.kind not in (first.VAR_POSITIONAL, first.VAR_KEYWORD)
    return {**node, "_partial_": is_required and first.name not in node}


def _modules_in(value: Any) -> Iterator[nn.Module]:
    """The modules in an instantiated config: the value itself, or those that it is built from."""
    parts: Any = ()
    if isinstance(value, nn.Module):
        yield value
    elif isinstance(value, partial):
        parts = (value.func, *value.args, *value.keywords.values())
    elif isinstance(value, Mapping):
        parts = value.values()
    elif isinstance(value, list | tuple):
        parts = value
    elif dataclasses.is_dataclass(value) and not isinstance(value, type):
        parts = [getattr(value, field.name) for field in dataclasses.fields(value)]
    for part in parts:
        yield from _modules_in(part)


def _scorer(config: Mapping[str, Any], device: torch.device | None) -> Scorer:
    metrics, channel, crop_border, align = map(config.get, _SCORING_KEYS)
    measures = measures_of(
        metrics, lambda node: instantiate(_waiting_for_image(node), _convert_="all"), device
    )
    return Scorer(measures, channel, crop_border, align)


def bind_task(config: Mapping[str, Any], device: torch.device | None = None) -> Callable[[Run], Metrics]:
    """The function that ``task`` names, each parameter filled from the instantiated key of its name.

    The modules in a stage go to ``device`` and into eval mode, and ``pipeline`` gets a pipeline's signature.
    """
    task = get_method(config["task"])
    names = list(inspect.signature(task).parameters)[1:]
    wanted = {key: config[key] for key in names if key in config}
    scorer = {"scorer": _scorer(config, device)} if "scorer" in names and "scorer" not in config else {}
    stages = [key for key in STAGES if wanted.get(key) is not None]
    wanted |= {key: _waiting_for_image(wanted[key]) for key in stages}
    arguments = instantiate(wanted, _convert_="all") if wanted else {}
    for key, value in arguments.items():
        _check_keywords(key, value)
    for module in _modules_in([arguments[key] for key in stages]):
        module.to(device).eval()
    if "pipeline" in stages:
        arguments["pipeline"] = as_pipeline(arguments["pipeline"])
    return partial(task, **arguments, **scorer)


def with_callback(method: Callable[..., Result], callback: Callback | None) -> Callable[..., Result]:
    """``method`` reporting to ``callback``. A user's method need not take one."""
    return partial(method, callback=callback) if "callback" in parameters_of(method) else method
