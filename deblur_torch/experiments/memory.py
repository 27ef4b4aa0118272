"""The peak memory of a piece of work, counted so that it is the same on every device and in every run."""

import tracemalloc
import weakref
from collections.abc import Callable
from typing import Any

from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves


def _storages(values: Any) -> dict[int, Any]:
    storages = [leaf.untyped_storage() for leaf in tree_leaves(values) if isinstance(leaf, Tensor)]
    return {id(storage): storage for storage in storages}


class LiveTensors(TorchDispatchMode):
    """While active, counts the bytes of the tensors that are made. ``peak`` is the most at one time."""

    def __init__(self) -> None:
        super().__init__()
        self.live = self.peak = 0

    def _release(self, size: int) -> None:
        self.live -= size

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        given = _storages((args, kwargs))
        result = func(*args, **(kwargs or {}))
        for key, storage in _storages(result).items():
            if key not in given:
                self.live += storage.nbytes()
                weakref.finalize(storage, self._release, storage.nbytes())
        self.peak = max(self.peak, self.live)
        return result


def peak_bytes(work: Callable[[], object]) -> int:
    """The most bytes that ``work`` holds at once in new tensors, plus the most in NumPy arrays.

    Scratch space inside one tensor operation is not seen, so a process needs somewhat more.
    """
    with LiveTensors():  # the first use imports modules, which is not the work's memory
        Tensor([0]).neg()
    tracemalloc.start()
    try:
        with LiveTensors() as tensors:
            work()
        return tensors.peak + tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
