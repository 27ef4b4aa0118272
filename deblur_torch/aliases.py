"""Every released name that has changed since, and what it is called now.

Code and saved configs that use the old names keep working. ``tests/released`` holds the released interface.
"""

import functools
import importlib
import inspect
import sys
from collections.abc import Callable
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, TypeVar, cast

MODULES = {
    "deblur_torch.deconvolution.layered_step": "deblur_torch.deconvolution.layered.step",
    "deblur_torch.pipelines.object_layers": "deblur_torch.pipelines.objects.layers",
}
NAMES = {"deblur_torch.deconvolution": {"deconvolve_lamps": "deconvolve_saturated"}}
KEYWORDS = {"restore_camera": {"lamp_deconvolver": "saturated_deconvolver"}}

Function = TypeVar("Function", bound=Callable[..., Any])


class MovedModules(MetaPathFinder, Loader):
    """On ``sys.meta_path``, it answers the import of an old path in ``MODULES`` with today's module."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(fullname, self) if fullname in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MODULES[module.__name__])


def add_old_names(namespace: dict[str, Any]) -> None:
    """Add a package's old names in ``NAMES`` to its ``globals()`` and its ``__all__``."""
    for old, new in NAMES[namespace["__name__"]].items():
        namespace[old] = namespace[new]
        namespace["__all__"].append(old)


def with_old_keywords(function: Function) -> Function:
    """Decorate a function so that it also takes its old keywords in ``KEYWORDS``."""
    renamed, signature = KEYWORDS[function.__name__], inspect.signature(function)

    @functools.wraps(function)
    def translated(*args: Any, **kwargs: Any) -> Any:
        for old in renamed.keys() & kwargs.keys():
            if renamed[old] in kwargs:
                raise TypeError(f"{old} is the old name of {renamed[old]}; pass only one of them")
            kwargs[renamed[old]] = kwargs.pop(old)
        return function(*args, **kwargs)

    extra = [signature.parameters[new].replace(name=old) for old, new in renamed.items()]
    translated.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *extra])  # type: ignore[attr-defined]
    return cast(Function, translated)
