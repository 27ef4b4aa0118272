"""Other people's networks, from checkpoints that are read as tensors alone."""

import pickle
import zipfile
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.modules.utils import consume_prefix_in_state_dict_if_present

from deblur_torch.ops.checks import per_image
from deblur_torch.ops.padding import pad
from deblur_torch.weights import read_safetensors
from deblur_torch.weights.hub import local_file
from deblur_torch.weights.local_pooling import pool_locally

_WRAPPERS = ("params_ema", "params", "model_state_dict", "state_dict", "model", "net")
"""The keys under which training frameworks keep the weights, the preferred one first."""
_USUAL_NOISE = 15 / 255


class PublishedNetwork(nn.Module):
    """A network that spandrel recognised, as a differentiable module for images of any size.

    A grey image is given to a colour network as three equal channels, and a colour image to a grey network
    channel by channel. The result is not clamped. In eval mode NAFNet pools locally, as its authors test it.
    """

    def __init__(self, descriptor: Any) -> None:
        super().__init__()
        self.module = descriptor.model  # under this name, spandrel recognises the state of the whole again
        self.name: str = descriptor.architecture.name
        self._channels, self._sizes = descriptor.input_channels, descriptor.size_requirements
        # The descriptor's own call runs in inference mode, which would rule out training.
        self._call = descriptor._call_fn
        self._takes_noise = self.name == "DRUNet" or getattr(self.module, "mode", None) == "FDnCNN"
        if self.name == "NAFNet":
            pool_locally(self.module)

    def forward(self, image: Tensor, noise: float | Tensor = _USUAL_NOISE) -> Tensor:
        """Restore (B, C, H, W). Only DRUNet and FDnCNN read ``noise``, a deviation: one number or (B,)."""
        batch, channels, height, width = image.shape
        level = per_image(noise, image, "noise")
        if self._channels < channels:
            image, level = image.flatten(0, 1).unsqueeze(1), level.repeat_interleave(channels, 0)
        right, bottom = self._sizes.get_padding(width, height)
        padded = pad(image.expand(-1, self._channels, -1, -1), (0, right, 0, bottom))
        if self._takes_noise:
            output = self.module(torch.cat([padded, level.expand(-1, -1, *padded.shape[2:])], 1))
        else:
            output = self._call(self.module, padded)
        output = output.narrow(2, 0, height).narrow(3, 0, width)
        return output.reshape(batch, channels, -1, height, width).mean(2)


def _read(source: str | Path) -> Any:
    path = local_file(source)
    with path.open("rb") as file:
        start = file.read(9)
    if start[8:] == b"{":
        return read_safetensors(path)[1]
    if start.startswith(b"PK") and not zipfile.is_zipfile(path):  # the archive's index comes last
        raise ValueError(f"{source}: is truncated; copy or download it again")
    try:
        return torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # a damaged pickle can raise nearly anything
        if isinstance(error, pickle.UnpicklingError) or "TorchScript" in str(error):
            raise ValueError(
                f"{source}: is damaged, or holds code or objects besides tensors, which are never loaded. "
                "If you trust it, load it yourself and save its state_dict()."
            ) from None
        raise ValueError(
            f"{source}: is truncated, or is not a readable checkpoint ({str(error) or 'it ends early'})"
        ) from None


def _read_state(source: str | Path) -> dict[str, Tensor]:
    content = _read(source)
    if isinstance(content, Mapping):
        nested = [content[key] for key in _WRAPPERS if isinstance(content.get(key), Mapping)]
        content = nested[0] if nested else content
    if not (isinstance(content, Mapping) and content):
        raise ValueError(f"{source}: holds no named weights")
    return dict(content)


def _recognised(state: dict[str, Tensor], source: str | Path) -> PublishedNetwork:
    try:
        import spandrel
    except ImportError:
        raise ImportError(
            "loading a published checkpoint needs an extra: pip install '.[networks]'"
        ) from None
    registry, hint = spandrel.MAIN_REGISTRY.copy(), "For a module of your own, give its architecture."
    if find_spec("spandrel_extra_arches"):
        from spandrel_extra_arches import EXTRA_REGISTRY

        registry.add(*EXTRA_REGISTRY, ignore_duplicates=True)
    else:
        hint = f"Restormer and MPRNet need an extra: pip install '.[research-networks]'. {hint}"
    try:
        with torch.random.fork_rng(devices=[]):  # building draws initial weights
            descriptor = registry.load(spandrel.canonicalize_state_dict(state))
    except spandrel.UnsupportedModelError:
        raise ValueError(f"{source}: is of no architecture that spandrel knows. {hint}") from None
    except (KeyError, RuntimeError) as error:
        raise ValueError(f"{source}: differs from the architecture that it resembles ({error})") from None
    channels = (descriptor.input_channels, descriptor.output_channels)
    if descriptor.purpose == "Inpainting" or descriptor.scale != 1 or channels not in ((1, 1), (3, 3)):
        raise ValueError(
            f"{source}: {descriptor.architecture.name} ({descriptor.purpose}, scale {descriptor.scale}, "
            f"{channels[0]} to {channels[1]} channels) does not map an image to one of the same shape"
        )
    return PublishedNetwork(descriptor)


def load_checkpoint(path: str | Path | None, architecture: nn.Module | None = None) -> nn.Module:
    """Load an image-to-image network. No code in the file is run.

    Args:
        path: a safetensors or PyTorch file, or ``hf://OWNER/REPOSITORY[@REVISION][/FILE]``.
        architecture: the module that takes the weights. None lets spandrel recognise a published one.

    Returns:
        The network in eval mode. One that spandrel recognised is on the CPU, in float32.
    """
    if path is None:
        raise ValueError("name the checkpoint: set its path to a file, or to hf://OWNER/REPOSITORY/FILE")
    state = _read_state(path)
    if architecture is None:
        return _recognised(state, path).eval()
    if state.keys() != architecture.state_dict().keys():
        consume_prefix_in_state_dict_if_present(state, "module.")
    try:
        architecture.load_state_dict(state)
    except RuntimeError as error:
        raise ValueError(f"{path}: does not fit the architecture. {' '.join(str(error).split())}") from None
    return architecture.eval()
