"""The tables of translations, by the name of PyTorch's operator.

A translation takes the eager result, for its shape and dtype, and then the operator's arguments, in which
each real tensor is a ``Value``. It returns a ``Value`` for each result, or None for one that nothing reads.
"""

from collections.abc import Callable
from typing import Any, TypeVar

Rule = Callable[..., Any]
Function = TypeVar("Function", bound=Rule)

REAL: dict[str, Rule] = {}
COMPLEX: dict[str, Rule] = {}
"""For operators with a complex argument or result."""


def translates(names: str, table: dict[str, Rule] = REAL) -> Callable[[Function], Function]:
    """Enter a function for operators whose names are separated by spaces."""

    def enter(rule: Function) -> Function:
        table.update(dict.fromkeys(names.split(), rule))
        return rule

    return enter
