"""What a method costs: time, parameters, multiply-accumulates and memory."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import torch
from torch import nn
from torch.nn.modules.module import register_module_forward_pre_hook
from torch.utils.flop_counter import FlopCounterMode

from deblur_torch.experiments.datasets import Batch
from deblur_torch.experiments.framework.run import Run
from deblur_torch.experiments.memory import LiveTensors

Result = TypeVar("Result")

COSTS = ("seconds", "parameters", "macs", "peak_memory")


@dataclass(frozen=True)
class Timing:
    """One call of a method, as ``timed`` returns it."""

    seconds: float
    """For the whole batch."""
    method: Callable[[Batch], object]
    """What was called."""


def timed(run: Run, method: Callable[[Batch], Result], batch: Batch) -> tuple[Result, Timing]:
    """Call the method under test, apart from the scoring of its result.

    Args:
        run: gives the clock, which waits for the device.
        method: takes all its inputs from the batch, since it is called once more to count its cost.
        batch: the samples.

    Returns:
        ``method(batch)``, and the ``timing`` for the ``Outcome``.
    """
    start = run.clock()
    result = method(batch)
    return result, Timing(run.clock() - start, method)


def _transform_flops(shape: Sequence[int], dims: Sequence[int], factor: float) -> int:
    """The usual count: 5 N log2 N for N complex points, and half of that for real ones."""
    return round(factor * math.prod(shape) * math.log2(math.prod(shape[dim] for dim in dims)))


_TRANSFORMS: dict[Any, Callable[..., int]] = {
    torch.ops.aten._fft_c2c: lambda shape, dims, *_, **__: _transform_flops(shape, dims, 5),
    torch.ops.aten._fft_r2c: lambda shape, dims, *_, **__: _transform_flops(shape, dims, 2.5),
    torch.ops.aten._fft_c2r: lambda _, dims, *__, out_shape: _transform_flops(out_shape, dims, 2.5),
}


def count_cost(work: Callable[[], object]) -> dict[str, int]:
    """Run ``work`` once, slowly, and count what is the same on every machine.

    Returns:
        ``parameters`` of the modules that it calls; ``macs``, half of the floating-point operations of its
        convolutions, matrix products and Fourier transforms; and ``peak_memory``, the most bytes that it
        holds at once in new tensors.
    """
    sizes: dict[nn.Parameter, int] = {}
    hook = register_module_forward_pre_hook(
        lambda module, _: sizes.update({parameter: parameter.numel() for parameter in module.parameters()})
    )
    with hook, LiveTensors() as memory, FlopCounterMode(display=False, custom_mapping=_TRANSFORMS) as counter:
        work()
    flops = counter.get_total_flops()
    return {"parameters": sum(sizes.values()), "macs": flops // 2, "peak_memory": memory.peak}
