"""The metrics that ``metrics=[...]`` can name, and which way each figure is better."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any

import torch
from torch import Tensor, nn

from deblur_torch.experiments.names import choices_for, describe
from deblur_torch.metrics import blur_score, cpbd, psnr, ssim, ssim_variant
from deblur_torch.ops.modules import parameters_of

_PROBE_SIDE = 256
_DIRECTIONS = ("maximize", "minimize")
_WORDS = {
    "minimize": {"gmsd", "lpips", "brisque", "dists", "mae", "mse", "error", "loss", "blur"}
    | {"seconds", "parameters", "macs", "memory"},
    "maximize": {"psnr", "ssim", "gain", "iou", "cpbd", "srcc", "plcc", "krcc", "precision", "accuracy"},
}


@dataclass(frozen=True)
class Measure:
    """A metric of one (1, C, H, W) image in [0, 1]."""

    function: Callable[..., Any]
    needs_truth: bool = True
    least_side: int = 1
    masked: Callable[[Tensor, Tensor, Tensor | None], Tensor] | None = None
    """A form that takes a mask or None, and values outside [0, 1], if there is one."""
    is_certain: bool = True
    """False if only a trial shows whether it can run: it has weights to fetch, or is the user's own."""

    def __call__(self, image: Tensor, truth: Tensor | None) -> float:
        return float(self.function(image, truth) if self.needs_truth else self.function(image))


def piq() -> ModuleType:
    try:
        import piq
    except ImportError:
        raise ImportError("it needs an extra: pip install 'deblur-torch[metrics]'") from None
    return piq


def _masked_ssim(image: Tensor, truth: Tensor, mask: Tensor | None) -> Tensor:
    return ssim(image, truth) if mask is None else ssim_variant(image, truth, mask)


NAMED: dict[str, Callable[[], Measure]] = {
    "psnr": lambda: Measure(psnr, masked=psnr),
    "ssim": lambda: Measure(ssim, least_side=11, masked=_masked_ssim),
    "ms_ssim": lambda: Measure(piq().multi_scale_ssim, least_side=161),
    "gmsd": lambda: Measure(piq().gmsd),
    "lpips": lambda: Measure(piq().LPIPS(), least_side=16, is_certain=False),
    "brisque": lambda: Measure(piq().brisque, needs_truth=False, is_certain=False),
    "cpbd": lambda: Measure(cpbd, needs_truth=False),
    "blur_score": lambda: Measure(blur_score, needs_truth=False),
}


def entries_of(metrics: Any) -> dict[str, dict[str, Any]]:
    """The config's ``metrics`` by name. One of ``NAMED`` has an empty entry, and any other a ``_target_``.

    >>> entries_of(["PSNR", "ms-ssim", "piq.fsim"])
    {'psnr': {}, 'ms_ssim': {}, 'fsim': {'_target_': 'piq.fsim'}}
    """
    entries: dict[str, dict[str, Any]] = {}
    for item in metrics if isinstance(metrics, list) else [] if metrics is None else [metrics]:
        entry = {"_target_": item} if isinstance(item, str) and "." in item else item
        if not isinstance(entry, Mapping):
            name, entry = str(item).lower().replace("-", "_"), {}
            if name not in NAMED:
                raise ValueError(f"there is no metric called {item!r}. {choices_for(name, NAMED)}")
        elif "_target_" not in entry:
            raise ValueError(f"a metric of your own needs a _target_, and {item} has none")
        else:
            name = str(entry.get("name", entry["_target_"].rpartition(".")[2]))
            if entry.get("direction") not in (*_DIRECTIONS, None):
                raise ValueError(f"the direction of the metric {name} must be maximize or minimize")
            if name in (*NAMED, "name", "seconds"):
                raise ValueError(f"{name} is taken; give the metric {entry['_target_']} another 'name'")
        if name in entries:
            raise ValueError(f"two metrics are called {name}")
        entries[name] = dict(entry)
    return entries


def _own(function: Callable[..., Any]) -> Measure:
    """A function that can be called with one image, and not with two, needs no truth."""
    parameters = list(parameters_of(function).values())
    needed = [each for each in parameters if each.default is each.empty and each.kind <= each.VAR_POSITIONAL]
    is_alone = len(needed) == 1 and needed[0].kind != needed[0].VAR_POSITIONAL
    return Measure(function, needs_truth=not is_alone, is_certain=False)


def _ready(measure: Measure, device: torch.device | None) -> Measure:
    if isinstance(measure.function, nn.Module):
        measure = replace(measure, function=measure.function.to(device).eval())
    if not measure.is_certain:
        pair = torch.rand(2, 1, 3, _PROBE_SIDE, _PROBE_SIDE, generator=torch.Generator().manual_seed(0))
        with torch.no_grad():
            measure(*pair.to(device))
    return measure


def usable(what: str, build: Callable[[], Any]) -> Any:
    """``build()``, or an error that says why ``what`` cannot be used."""
    try:
        return build()
    except Exception as error:
        cause = describe(error)
        if isinstance(error, OSError) and error.filename is None:
            cache = f"{torch.hub.get_dir()}/checkpoints"
            cause = f"its weights are not in {cache}, and could not be downloaded ({cause})"
        raise ValueError(f"{what} cannot be used: {cause}") from error


def measures_of(
    metrics: Any, instantiate: Callable[[dict[str, Any]], Any], device: torch.device | None
) -> dict[str, Measure]:
    """The config's ``metrics``, built and tried, so that one that cannot run says so before any work."""

    def build(name: str, entry: Mapping[str, Any]) -> Measure:
        node = {key: value for key, value in entry.items() if key not in ("name", "direction")}
        return _ready(_own(instantiate(node)) if entry else NAMED[name](), device)

    entries = entries_of(metrics).items()
    return {name: usable(f"the metric {name}", partial(build, name, entry)) for name, entry in entries}


def direction_of(key: str, config: Mapping[str, Any]) -> str | None:
    """Whether a run's figure is better high (``maximize``) or low (``minimize``). None if that is unknown.

    >>> [direction_of(key, {}) for key in ("region_psnr", "gmsd_y", "psnr/noise=0.1", "kept")]
    ['maximize', 'minimize', 'maximize', None]
    """
    whole = key.partition("/")[0]
    for name, entry in entries_of(config.get("metrics")).items():
        if entry.get("direction") and f"{whole}_".startswith(f"{name}_"):
            return entry["direction"]
    words = set(re.split(r"[\W_]", whole.lower()))
    known = (direction for direction, usual in _WORDS.items() if words & usual)
    return next(known, config.get("direction") if key == config.get("objective") else None)
