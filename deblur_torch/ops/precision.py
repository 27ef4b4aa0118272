"""The precision in which operators compute, whatever the caller's."""

import dataclasses
import functools
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import Any, TypeVar, cast

import torch
from torch import Tensor

Operator = TypeVar("Operator", bound=Callable[..., Any])

_HALF_TYPES = (torch.float16, torch.bfloat16)


def cast_floats(value: Any, dtype: torch.dtype) -> Any:
    """The value with its real tensors in ``dtype``, also those inside tuples, lists and dataclasses."""
    if isinstance(value, Tensor):
        return value.to(dtype) if value.is_floating_point() else value
    if isinstance(value, tuple | list):
        items = [cast_floats(item, dtype) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return dataclasses.replace(value, **{key: cast_floats(item, dtype) for key, item in fields.items()})
    return value


def _lifted(value: Any) -> Any:
    return value.float() if isinstance(value, Tensor) and value.dtype in _HALF_TYPES else value


def full_precision(function: Operator) -> Operator:
    """Decorate a function so that it computes in float32 or better, also under ``torch.autocast``.

    Autocast is off for the length of the call. If the first tensor among the arguments is in half precision,
    the arguments are lifted to float32 and the real results are cast back, so their dtype follows the input.
    """

    @functools.wraps(function)
    def precise(*args: Any, **kwargs: Any) -> Any:
        first = next((value for value in (*args, *kwargs.values()) if isinstance(value, Tensor)), None)
        if first is not None and first.dtype in _HALF_TYPES:
            result = precise(*map(_lifted, args), **{key: _lifted(value) for key, value in kwargs.items()})
            return cast_floats(result, first.dtype)
        kinds = ("cpu",) if first is None or first.is_cpu or first.is_meta else ("cpu", first.device.type)
        active = [kind for kind in kinds if torch.is_autocast_enabled(kind)]
        if not active:
            return function(*args, **kwargs)
        with ExitStack() as stack:
            for kind in active:
                stack.enter_context(torch.autocast(kind, enabled=False))
            return function(*args, **kwargs)

    return cast(Operator, precise)


def without_autocast(like: Tensor) -> AbstractContextManager[Any]:
    """Autocast off on this tensor's device, with no switch if it is off, as for ``without_gradients``."""
    kind = like.device.type
    is_on = not like.is_meta and torch.is_autocast_enabled(kind)
    return torch.autocast(kind, enabled=False) if is_on else nullcontext()


def in_double(tensor: Tensor) -> Tensor:
    """The tensor in float64 or complex128. MPS has neither, so from there it moves to the CPU.

    Bring a result back with ``result.to(tensor.dtype).to(tensor.device)``.
    """
    host = tensor.cpu() if tensor.device.type == "mps" else tensor
    return host.to(torch.complex128 if tensor.is_complex() else torch.float64)
