"""The processes that ``torchrun`` starts for one training."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import torch
from torch import Tensor, distributed

Value = TypeVar("Value")


@dataclass(frozen=True)
class Processes:
    """This process's place among those of its run. A single process needs no communication."""

    count: int = 1
    rank: int = 0
    """Counts from 0, and process 0 keeps the run's folder."""
    local_rank: int = 0
    """The rank on this machine, which chooses the GPU."""

    @classmethod
    def of(cls, config: Mapping[str, Any]) -> "Processes":
        """What ``torchrun`` has set up, if the experiment has ``distributed: true``."""
        if config.get("distributed") is not True or "RANK" not in os.environ:
            return cls()
        rank = int(os.environ["RANK"])
        return cls(int(os.environ.get("WORLD_SIZE", 1)), rank, int(os.environ.get("LOCAL_RANK", rank)))

    @contextmanager
    def joined(self, device: torch.device) -> Iterator[None]:
        """Connect the processes: by NCCL on GPUs, and by Gloo on CPUs."""
        if self.count == 1:
            yield
            return
        if device.type == "cuda" and device.index != self.local_rank:
            raise ValueError(
                f"process {self.local_rank} of this machine would share {device}; "
                "use device=auto, and at most one process for each GPU"
            )
        if device.type not in ("cuda", "cpu"):
            raise ValueError(f"several processes cannot train on {device.type}; use device=cpu")
        distributed.init_process_group("nccl" if device.type == "cuda" else "gloo")
        try:
            yield
            distributed.barrier()
        finally:
            distributed.destroy_process_group()

    def from_first(self, value: Value) -> Value:
        """The value that process 0 gives. Like the next two, every process must call it."""
        values = [value]
        if self.count > 1:
            distributed.broadcast_object_list(values)
        return values[0]

    def from_all(self, items: list[Value]) -> list[Value]:
        """The items of every process, in the order of their ranks."""
        lists = [items] * self.count
        if self.count > 1:
            distributed.all_gather_object(lists, items)
        return [item for each in lists for item in each]

    def mean(self, values: Tensor) -> Tensor:
        """The mean of a tensor over the processes, without gradients."""
        total = values.detach().clone()
        if self.count > 1:
            distributed.all_reduce(total)
        return total / self.count
