"""Models that training wrote, built again from the description in their weights file.

The header's ``architecture`` is the model's config, as JSON. A file may come from anyone, so only the
package's own models and PyTorch's layers are built from it, and what the user has declared trusted.
"""

import json
import os
import pkgutil
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import torch
import yaml
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor, nn

from deblur_torch.io import write_atomically
from deblur_torch.migrations import FORMAT_VERSION, config_beside, upgrade_config
from deblur_torch.weights.architectures import ShippedStage
from deblur_torch.weights.checkpoints import load_checkpoint
from deblur_torch.weights.hub import local_file

TRUST = "DEBLUR_TRUST"
"""The environment variable that lists, with commas, the user's modules that a weights file may name."""

_OWN_MODULES = ("deblur_torch.model", "deblur_torch.weights.architectures", "torch.nn.modules")
_STAGES = ("deblur_torch.deconvolution.deconvolve", "deblur_torch.detection.find_motion_blur")
_PRETRAINED = ("deblur_torch.Deblurrer.pretrained", "deblur_torch.model.Deblurrer.pretrained")
_LOADERS = ("deblur_torch.weights.checkpoints.load_checkpoint", "deblur_torch.weights.trained.load_model")


def _is_within(name: str, modules: Any) -> bool:
    return any(f"{name}.".startswith(f"{module}.") for module in modules)


def _own_target(name: str) -> Callable[..., Any] | None:
    """What ``name`` stands for, if any file may call it. Nothing foreign is imported to find out."""
    if not _is_within(name, ("deblur_torch", "torch.nn")) or "._" in name or ":" in name:
        return None
    target = pkgutil.resolve_name(name)
    is_module = isinstance(target, type) and issubclass(target, nn.Module)
    is_own = name in (*_STAGES, *_PRETRAINED) or (is_module and _is_within(target.__module__, _OWN_MODULES))
    return target if is_own else None


def _target(name: str) -> Callable[..., Any]:
    if own := _own_target(name):
        return own
    trusted = [module for module in map(str.strip, os.environ.get(TRUST, "").split(",")) if module]
    if _is_within(name, trusted):
        if str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        target = pkgutil.resolve_name(name)
        if _is_within(str(getattr(target, "__module__", "")), trusted):  # and not something that it imported
            return target
    raise ValueError(
        f"it names {name}, and a weights file may not choose the code that runs. If that is a model of your "
        f"own, set {TRUST} to the name of its module, and PYTHONPATH to its folder"
    )


def _built(node: Any) -> Any:
    """Hydra's ``instantiate``, for the targets that are allowed."""
    if isinstance(node, list):
        return [_built(item) for item in node]
    if not isinstance(node, dict):
        return node
    if "_target_" not in node:
        return {key: _built(value) for key, value in node.items()}
    target = _target(str(node["_target_"]))
    if node["_target_"] in _PRETRAINED:  # the file has all the weights, and may not point to another
        return target()
    keywords = {key: _built(value) for key, value in node.items() if not key.startswith("_")}
    call = partial(target, *_built(node.get("_args_", [])), **keywords)
    return call if node.get("_partial_") else call()


def needs_trust(description: Any) -> bool:
    """Whether a model's description names code of the user's."""
    if isinstance(description, dict):
        is_foreign = "_target_" in description and _own_target(description["_target_"]) is None
        return is_foreign or needs_trust(list(description.values()))
    return isinstance(description, list) and any(map(needs_trust, description))


def description_in(config: Mapping[str, Any] | None) -> Any:
    """The description of the model that a run's ``model`` config builds. None if spandrel recognises it."""
    return config.get("architecture") if config and config.get("_target_") in _LOADERS else config


def save_model(path: Path, name: str, tensors: Mapping[str, Tensor], description: Any) -> None:
    """As ``save_weights``, with the description that ``load_model`` builds the model from."""
    header = {"format_version": str(FORMAT_VERSION), "model": name}
    if description is not None:
        header["architecture"] = json.dumps(description, default=str)
    copies = {key: tensor.detach().cpu().contiguous().clone() for key, tensor in tensors.items()}
    write_atomically(path, save(copies, header))


def weights_file(path: str | Path) -> Path:
    """The file of a run's folder; any other file itself; or the downloaded copy of ``hf://...``."""
    folder = Path(path).expanduser()
    if not folder.is_dir():
        return local_file(path)
    files = sorted(folder.glob("[!.]*.safetensors"))
    if folder / "model.safetensors" in files:
        return folder / "model.safetensors"
    if len(files) != 1:
        cause = (
            "several weights files; name one" if files else "no weights; name the folder of one training run"
        )
        raise FileNotFoundError(f"{path}: holds {cause}")
    return files[0]


def _header(file: Path) -> dict[str, str]:
    try:
        with safe_open(file, framework="pt") as opened:
            header = opened.metadata() or {}
    except SafetensorError:
        return {}  # another format, or a damaged file, which load_checkpoint names
    return header if {"model", "format_version"} <= header.keys() else {}


def _description(file: Path, header: Mapping[str, str]) -> Any:
    try:
        if "architecture" in header:
            return upgrade_config(json.loads(header["architecture"]))
        if (config := config_beside(file, header.get("format_version"))) and config.exists():
            return description_in(upgrade_config(yaml.safe_load(config.read_bytes())).get("model"))
    except (ValueError, AttributeError, yaml.YAMLError) as error:
        raise ValueError(f"{file}: the description of its model cannot be read ({error})") from None
    return None


def _new_model(file: Path, description: Any) -> nn.Module:
    try:
        with torch.random.fork_rng(devices=[]):  # building draws initial weights
            model = _built(description)
    except (ValueError, TypeError, ImportError, AttributeError, RuntimeError) as error:
        raise ValueError(f"{file}: its model cannot be built: {error}") from None
    if not isinstance(model, nn.Module):
        raise ValueError(f"{file}: describes a {type(model).__name__}, which is no model")
    if not hasattr(model, "description"):
        model.description = description
    return model


def load_model(path: str | Path | None, architecture: nn.Module | None = None) -> nn.Module:
    """Load what ``experiment=train`` wrote, or a published checkpoint. The file cannot choose code to run.

    Args:
        path: a run's folder, its weights file, or anything that ``load_checkpoint`` takes.
        architecture: the module that takes the weights. None builds the one that the file describes, or
            that spandrel recognises. A class of the user's is built only if ``DEBLUR_TRUST`` has its module.

    Returns:
        The model in eval mode, with the weights that the training kept.
    """
    if path is None:
        return load_checkpoint(path)
    file = weights_file(path)
    header = _header(file)
    if architecture is None and (description := _description(file, header)) is not None:
        architecture = _new_model(file, description)
    network = architecture.network if isinstance(architecture, ShippedStage) else architecture
    try:
        network = load_checkpoint(file, network)
    except ValueError as error:
        if architecture is None and header.get("model", "model") != "model":
            cause = f"holds the weights of the {header['model']}, which is no whole model"
        elif "architecture" in header and "does not fit" in str(error):
            kind = type(architecture).__name__
            cause = f"is of another model, and does not fit this {kind}. It holds {header['architecture']}"
        else:
            raise
        raise ValueError(f"{path}: {cause}") from None
    return network if architecture is None else architecture.eval()
