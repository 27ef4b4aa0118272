"""Translations of the operators that work element by element."""

import functools
import math
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from deblur_torch.model.recording.graph import Value
from deblur_torch.model.recording.rules import REAL, translates


def _cast(dtype: torch.dtype, *operands: Any) -> list[Any]:
    return [each.to(dtype) if isinstance(each, Value) else each for each in operands]


def _apply(kind: str, *operands: Any) -> Value:
    """An operator of which any operand may be a number."""
    first = next(each for each in operands if isinstance(each, Value))
    return first.graph.node(kind, operands, first.dtype)[0]


def _lerp(start: Value, end: Value, weight: Any) -> Value:
    is_near_end = not isinstance(weight, Value) and weight >= 0.5
    return end + (end - start) * (weight - 1) if is_near_end else start + (end - start) * weight


def _clamp(x: Value, min: Any = None, max: Any = None) -> Value:
    x = x if min is None else x.op("Max", min)
    return x if max is None else x.op("Min", max)


def _atan2(y: Value, x: Value) -> Value:
    angle = y.test("Equal", 0).where(0, (y / x).op("Atan"), y.dtype)
    half_turn = y.test("Less", 0).where(-math.pi, math.pi, y.dtype)
    return x.test("Less", 0).where(angle + half_turn, angle, y.dtype)


def _remainder(x: Value, y: Any) -> Value:
    if not x.dtype.is_floating_point:
        return x.op("Mod", y)
    rest = x.op("Mod", y, fmod=1)
    return (rest * y).test("Less", 0).where(rest + y, rest, x.dtype)


def _floor_divide(x: Value, y: Any) -> Value:
    return (x / y).op("Floor") if x.dtype.is_floating_point else (x - x.op("Mod", y)) / y


def _nan_to_num(x: Value) -> Value:
    limits = torch.finfo(x.dtype)
    return _clamp(x.test("IsNaN").where(0, x, x.dtype), limits.min, limits.max)


_FORMULAS: dict[str, Callable[..., Value]] = {
    "add": lambda x, y, alpha=1: x.op("Or", y) if x.dtype == torch.bool else x + y * alpha,
    "sub": lambda x, y, alpha=1: x - y * alpha,
    "rsub": lambda x, y, alpha=1: y - x * alpha,
    "mul": lambda x, y: x.op("And", y) if x.dtype == torch.bool else x * y,
    "div": lambda x, y: x / y,
    "pow": lambda x, y: x * x if y == 2 else _apply("Pow", x, y),
    "addcmul": lambda x, y, z, value=1: x - y * z if value == -1 else x + y * z * value,
    "rsqrt": lambda x: x.op("Sqrt").op("Reciprocal"),
    "log1p": lambda x: (x + 1).op("Log"),
    "silu": lambda x: x * x.op("Sigmoid"),
    "hypot": lambda x, y: (x * x + y * y).op("Sqrt"),
    "deg2rad": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "clamp": _clamp,
    "clamp_min": _clamp,
    "clamp_max": lambda x, max: _clamp(x, max=max),
    "lerp": _lerp,
    "atan2": _atan2,
    "remainder": _remainder,
    "floor_divide": _floor_divide,
    "nan_to_num": _nan_to_num,
}
_SAME = "abs asinh ceil cos exp floor log neg reciprocal relu round sigmoid sign sin sqrt tanh"
_RENAMED = {
    "minimum": "Min",
    "maximum": "Max",
    "bitwise_and": "And",
    "bitwise_or": "Or",
    "bitwise_not": "Not",
}
_COMPARISONS = {"lt": "Less", "le": "LessOrEqual", "gt": "Greater", "ge": "GreaterOrEqual", "eq": "Equal"}


def _in_result_type(formula: Callable[..., Value], out: Tensor, *operands: Any, **settings: Any) -> Value:
    return formula(*_cast(out.dtype, *operands), **settings)


def _compare(kind: str, out: Tensor, x: Value, y: Any) -> Value:
    other = torch.empty(y.shape and (1,), dtype=y.dtype) if isinstance(y, Value) else y
    dtype = torch.result_type(torch.empty(x.shape and (1,), dtype=x.dtype), other)
    x, y = _cast(torch.int64 if dtype == torch.bool else dtype, x, y)
    return x.test(kind, y)


for _name, _kind in ({name: name.capitalize() for name in _SAME.split()} | _RENAMED).items():
    _FORMULAS[_name] = functools.partial(_apply, _kind)
REAL.update({name: functools.partial(_in_result_type, formula) for name, formula in _FORMULAS.items()})
REAL.update({name: functools.partial(_compare, kind) for name, kind in _COMPARISONS.items()})


@translates("ne")
def _unequal(out: Tensor, x: Value, y: Any) -> Value:
    return _compare("Equal", out, x, y).op("Not")


@translates("isnan")
def _is_nan(out: Tensor, x: Value) -> Value:
    return x.test("IsNaN")


@translates("where")
def _where(out: Tensor, condition: Value, yes: Any, no: Any) -> Value:
    dtype = torch.uint8 if out.dtype == torch.bool else out.dtype  # onnxruntime chooses no booleans
    yes, no = _cast(dtype, yes, no)
    return condition.where(yes, no, dtype).to(out.dtype)


@translates("masked_fill")
def _masked_fill(out: Tensor, x: Value, mask: Value, value: Any) -> Value:
    return _where(out, mask, value, x)


@translates("_to_copy clone alias detach")
def _copy(out: Tensor, x: Value, **_: Any) -> Value:
    return x.to(out.dtype)
