"""A solver whose chosen weights are parameters."""

import copy
import dataclasses
import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import torch
from torch import Tensor, nn

from deblur_torch.experiments.names import choices_for
from deblur_torch.ops.shrinkage import shrinkage_table

_TABLE = "table"


def _fields(holder: Any) -> dict[str, Any]:
    """What a config's keys name: a function's keywords, a dataclass's fields, or a container's items."""
    if isinstance(holder, partial):
        parameters = inspect.signature(holder).parameters.values()
        return {each.name: each.default for each in parameters if each.default is not each.empty}
    if dataclasses.is_dataclass(holder):
        return {field.name: getattr(holder, field.name) for field in dataclasses.fields(holder)}
    if isinstance(holder, list | tuple):
        return {str(index): item for index, item in enumerate(holder)}
    return dict(holder) if isinstance(holder, Mapping) else {}


def _siblings(holder: Any, path: str) -> dict[str, Any]:
    """The fields among which a dotted path ends."""
    for key in path.split("."):
        fields = _fields(holder)
        if key not in fields:
            raise ValueError(f"the deconvolver has no {path!r} to tune. {choices_for(key, fields)}")
        holder = fields[key]
    return fields


def _replaced(holder: Any, path: str, value: Any) -> Any:
    key, _, rest = path.partition(".")
    fields = _fields(holder)
    value = _replaced(fields[key], rest, value) if rest else value
    if isinstance(holder, partial):
        return partial(holder, **{key: value})
    if dataclasses.is_dataclass(holder) and not isinstance(holder, type):
        return dataclasses.replace(holder, **{key: value})
    fields[key] = value
    return list(fields.values()) if isinstance(holder, list | tuple) else fields


def _starting_value(solver: Callable[..., Tensor], path: str, table_size: int) -> Tensor:
    name, siblings = path.rpartition(".")[2], _siblings(solver, path)
    value = siblings[name]
    if name == _TABLE:
        if value is None:
            value = shrinkage_table(
                float(siblings["exponent"]), table_size, torch.float32, torch.device("cpu")
            )
        return value.clone()
    if isinstance(value, bool) or not isinstance(value, int | float) or value <= 0:
        raise ValueError(f"deconvolver.{path} is {value!r}; give it a positive number to start from")
    return torch.tensor(float(value)).log()


class TunableSolver(nn.Module):
    """``solver`` with the values at the dotted ``paths`` as parameters.

    A weight is fitted as its logarithm, so it stays positive and moves by factors. A path that ends in
    ``table`` is a shrinkage table of ``table_size`` gains, which starts as the exact one for its exponent.
    """

    def __init__(self, solver: Callable[..., Tensor], paths: Sequence[str], table_size: int) -> None:
        super().__init__()
        if not paths:
            raise ValueError("name at least one weight to tune")
        self.solver, self.paths = partial(solver), list(paths)
        self.raw = nn.ParameterList(_starting_value(self.solver, path, table_size) for path in paths)

    def values(self) -> dict[str, Tensor]:
        return {path: raw if raw.ndim else raw.exp() for path, raw in zip(self.paths, self.raw, strict=True)}

    def weights(self) -> dict[str, float]:
        """The values without the tables."""
        return {path: value.item() for path, value in self.values().items() if not value.ndim}

    def with_values(self, values: Mapping[str, Any]) -> Callable[..., Tensor]:
        solver = self.solver
        for path, value in values.items():
            solver = _replaced(solver, path, value)
        return solver

    def forward(self, image: Tensor, kernel: Tensor) -> Tensor:
        return self.with_values(self.values())(image, kernel)

    def check_gradients(self, image: Tensor, kernel: Tensor) -> None:
        """Refuse a value that the solver does not differentiate."""
        for path, value in self.values().items():
            try:
                reached = self.with_values({path: value})(image, kernel).requires_grad
            except TypeError as error:
                raise ValueError(
                    f"deconvolver.{path} cannot be a tensor, so cannot be tuned ({error})"
                ) from None
            if not reached:
                raise ValueError(f"no gradient reaches deconvolver.{path}; search it with Optuna instead")


def config_with(config: Mapping[str, Any], values: Mapping[str, float | Tensor]) -> dict[str, Any]:
    """A copy of a solver's config that holds ``values``. A table is written out, so the file stands alone."""
    result = copy.deepcopy(dict(config))
    for path, value in values.items():
        *parents, name = path.split(".")
        node: Any = result
        for parent in parents:
            node = node[int(parent)] if isinstance(node, list) else node[parent]
        number = value.tolist() if isinstance(value, Tensor) else value
        node[int(name) if isinstance(node, list) else name] = (
            {"_target_": "torch.tensor", "_convert_": "all", "data": [round(gain, 6) for gain in number]}
            if isinstance(number, list)
            else float(f"{number:.6g}")
        )
    return result
