"""Trained networks, ready to run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

import torch
from torch import Tensor, nn

from deblur_torch.ops.constants import cached_constant
from deblur_torch.weights import load_weights

Network = TypeVar("Network", bound=nn.Module)
Weights = str | Path | nn.Module | None
"""A weights file, a network that holds them already, or None for the shipped ones."""
Substitute = Callable[[str, nn.Module], Any]

_substitute: ContextVar[Substitute] = ContextVar("substitute", default=lambda name, network: network)


def new_network(build: Callable[[], Network], name: str, path: str | Path | None = None) -> Network:
    """A network of its own, which can be trained, with the shipped weights or those in ``path``."""
    with torch.random.fork_rng(devices=[]):  # building draws initial weights
        network = build()
    network.load_state_dict(load_weights(name, path, torch.float32, torch.device("cpu")))
    return network.eval()


@cached_constant
def _loaded(
    build: Callable[[], Network],
    name: str,
    path: Path | None,
    modified: int,
    dtype: torch.dtype,
    device: torch.device,
) -> Network:
    """``modified`` only keys the cache, so that a file written again is read again."""
    with torch.random.fork_rng(devices=[]):  # building draws initial weights
        network = build()
    network.load_state_dict(load_weights(name, path, dtype, device), assign=True)
    return network.eval().requires_grad_(False)


def trained_network(build: Callable[[], Network], name: str, path: Weights, like: Tensor) -> Network:
    """A frozen network with the shipped weights, or those in ``path``, typed and placed like a tensor.

    A module in place of the path is returned as it is.
    """
    if isinstance(path, nn.Module):
        return cast(Network, path)
    file = None if path is None else Path(path).resolve()
    modified = 0 if file is None else file.stat().st_mtime_ns
    return _substitute.get()(name, _loaded(build, name, file, modified, like.dtype, like.device))


@contextmanager
def substituted(substitute: Substitute) -> Iterator[None]:
    """Have operators run ``substitute(name, network)`` in place of each trained network, say to tune it."""
    token = _substitute.set(substitute)
    try:
        yield
    finally:
        _substitute.reset(token)
