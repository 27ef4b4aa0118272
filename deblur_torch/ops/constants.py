"""What operators do under tracing, and a cache for tensors that depend only on sizes and settings."""

import functools
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import torch
from torch import Tensor
from torch._guards import detect_fake_mode

P = ParamSpec("P")
T = TypeVar("T")


_as_traced = ContextVar("as_traced", default=False)


def _lacks_values() -> bool:
    return torch.compiler.is_compiling() or detect_fake_mode() is not None


def is_tracing() -> bool:
    """Whether values may not be read now: under ``torch.compile``, a fake-tensor mode or ``as_traced``."""
    return _lacks_values() or _as_traced.get()


@contextmanager
def as_traced() -> Iterator[None]:
    """Have operators run as in a traced graph: they read no values, and so check and skip nothing."""
    token = _as_traced.set(True)
    try:
        yield
    finally:
        _as_traced.reset(token)


def is_needed(weight: Tensor) -> bool:
    """False if values may be read and all of ``weight`` is zero: work that it multiplies can be skipped."""
    return is_tracing() or bool(weight.any())


def without_gradients() -> AbstractContextManager[Any]:
    """``torch.no_grad`` for inner loops: no switch if they are off already.

    ``torch.export`` generates the code of the whole graph again for each switch.
    """
    return torch.no_grad() if torch.is_grad_enabled() else nullcontext()


def cached_constant(build: Callable[P, T]) -> Callable[P, T]:
    """Keep the last few results of ``build``, whose arguments are hashable. Never write to a result.

    Unlike a plain ``lru_cache`` this keeps neither traced tensors nor inference-mode tensors, which
    would break a later call that needs values or gradients.
    """
    cached = functools.lru_cache(maxsize=16)(torch.inference_mode(False)(build))

    @functools.wraps(build)
    def lookup(*args: P.args, **kwargs: P.kwargs) -> T:
        builder: Callable[..., T] = build if _lacks_values() else cached
        return builder(*args, **kwargs)

    return lookup
