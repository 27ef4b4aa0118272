"""Fitted weights: the shipped ones, and the file format that users' own share with them.

A file is in safetensors format, which holds no code, with ``format_version`` and ``model`` as metadata.
"""

from collections.abc import Mapping
from pathlib import Path

import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor
from torch._subclasses.fake_tensor import unset_fake_temporarily

from deblur_torch.migrations import FORMAT_VERSION, check_version, upgrade_weights

__all__ = ["load_weights", "save_weights"]


def save_weights(path: str | Path, model: str, tensors: Mapping[str, Tensor]) -> None:
    """Write a weights file, atomically. An existing file is replaced.

    Args:
        path: the file, in a folder that exists.
        model: the model's name, such as ``"detector"``, which ``load_weights`` checks.
        tensors: by name, such as a ``state_dict``.
    """
    path = Path(path)
    partial = path.with_name(f".{path.name}.partial")
    # Copies, since the format refuses tied weights.
    stored = {name: tensor.detach().cpu().contiguous().clone() for name, tensor in tensors.items()}
    partial.write_bytes(save(stored, {"format_version": str(FORMAT_VERSION), "model": model}))
    partial.replace(path)


def read_safetensors(path: Path) -> tuple[dict[str, str], dict[str, Tensor]]:
    """The metadata and the tensors of any safetensors file. Those of this package come in today's format."""
    try:
        with safe_open(path, framework="pt") as file:
            header = file.metadata() or {}
            tensors = {name: file.get_tensor(name) for name in list(file.keys())}
    except SafetensorError as error:
        raise ValueError(f"{path}: is truncated, or is not a weights file ({error})") from None
    if {"model", "format_version"} <= header.keys():
        tensors = upgrade_weights(header["model"], tensors, header["format_version"], path)
    return header, tensors


def load_weights(
    model: str, path: str | Path | None, dtype: torch.dtype, device: torch.device
) -> dict[str, Tensor]:
    """Read a weights file.

    Args:
        model: the name that the file must have been saved under.
        path: the file. None reads the shipped weights of ``model``.
        dtype: of every tensor returned.
        device: where they go.

    Returns:
        The tensors by name, without gradients.

    Raises:
        ValueError: if the file is not a weights file, or has another model or a later format version.
    """
    path = Path(__file__).with_name(f"{model}.safetensors") if path is None else Path(path)
    # Through PyTorch, since NumPy has no bfloat16; as arrays, since a fake-tensor mode may be waiting.
    with unset_fake_temporarily():
        header, tensors = read_safetensors(path)
        if header.get("model") != model:
            raise ValueError(f"{path}: holds weights for {header.get('model')!r}, not for {model!r}")
        check_version(header.get("format_version"), path)
        arrays = {name: tensor.double().numpy() for name, tensor in tensors.items()}
    return {name: torch.tensor(array, dtype=dtype).to(device) for name, array in arrays.items()}
