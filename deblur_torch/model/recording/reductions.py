"""Translations of sums, ranks and linear algebra."""

import math
from typing import Any

import torch
from torch import Tensor

from deblur_torch.model.recording.graph import Value
from deblur_torch.model.recording.layout import reshaped
from deblur_torch.model.recording.rules import REAL, Rule, translates

_ELIMINATION = """
step (int64 turn, bool going, double[] matrix, double[] unused) => (bool on, double[] next, double[] left)
<int64[1] last = {-1}, int64[1] rows = {-2}>
{
    on = Identity(going)
    taken = Gather<axis = -1>(matrix, turn)
    column = Unsqueeze(taken, last)
    size = Abs(column)
    eligible = Mul(size, unused)
    rough = Cast<to = 1>(eligible)
    chosen = Hardmax<axis = -2>(rough)
    pivot = Cast<to = 11>(chosen)
    masked = Mul(matrix, pivot)
    row = ReduceSum(masked, rows)
    entry = Gather<axis = -1>(row, turn)
    divisor = Unsqueeze(entry, last)
    scaled = Div(row, divisor)
    factors = Sub(column, pivot)
    change = Mul(factors, scaled)
    next = Sub(matrix, change)
    left = Sub(unused, pivot)
}
"""
"""One step of Gauss-Jordan elimination. Rows stay in place, so the matrix ends as a permutation."""


def _reduction(kind: str) -> Rule:
    def rule(out: Tensor, x: Value, dims: Any = None, keepdim: bool = False, **_: Any) -> Value:
        axes = [dims] if isinstance(dims, int) else dims or None
        if out.dtype == torch.bool:
            return x.to(torch.bool).to(torch.int32).op(kind, axes, keepdims=int(keepdim)).to(torch.bool)
        return x.to(out.dtype).op(kind, axes, keepdims=int(keepdim))

    return rule


def _position(kind: str) -> Rule:
    def rule(out: Tensor, x: Value, dim: int | None = None, keepdim: bool = False) -> Value:
        x = reshaped(x, [-1]) if dim is None else x
        return reshaped(x.graph.node(kind, [x], out.dtype, axis=dim or 0)[0], out.shape)

    return rule


_KINDS = {
    "sum": "Sum",
    "mean": "Mean",
    "prod": "Prod",
    "amax": "Max",
    "amin": "Min",
    "any": "Max",
    "all": "Min",
}
REAL.update({name: _reduction(f"Reduce{kind}") for name, kind in _KINDS.items()})
REAL.update(argmax=_position("ArgMax"), argmin=_position("ArgMin"))


@translates("var")
def _variance(
    out: Tensor, x: Value, dims: Any = None, *, correction: Any = 1, keepdim: bool = False
) -> Value:
    centred = x - REAL["mean"](out, x, dims, True)
    return REAL["sum"](out, centred * centred, dims, keepdim) / (
        math.prod(x.shape) / out.numel() - correction
    )


@translates("linalg_vector_norm")
def _norm(out: Tensor, x: Value, order: float = 2, dims: Any = None, keepdim: bool = False) -> Value:
    if order != 2:
        raise NotImplementedError(f"a norm of order {order}")
    return x.op("ReduceL2", dims, keepdims=int(keepdim))


@translates("cumsum")
def _cumulative_sum(out: Tensor, x: Value, dim: int, **_: Any) -> Value:
    return x.to(out.dtype).op("CumSum", x.graph.constant(torch.tensor(dim)))


@translates("topk")
def _top(out: Any, x: Value, count: int, dim: int = -1, largest: bool = True, *_: Any) -> list[Value]:
    return x.graph.node("TopK", [x, [count]], x.dtype, torch.int64, axis=dim, largest=int(largest))


@translates("sort")
def _sort(out: Any, x: Value, dim: int = -1, descending: bool = False, **_: Any) -> list[Value]:
    return _top(out, x, x.shape[dim], dim, descending)


@translates("kthvalue")
def _kth_value(out: Any, x: Value, rank: int, dim: int = -1, *_: Any) -> list[Value]:
    return [reshaped(part.narrow(dim, rank - 1, 1), out[0].shape) for part in _top(out, x, rank, dim, False)]


@translates("nanmedian")
def _median_of_numbers(out: Any, x: Value, dim: int, *_: Any) -> list[Value | None]:
    is_nan = x.test("IsNaN")
    count = is_nan.op("Not").to(torch.int64).op("ReduceSum", [dim])
    lower_half = _top(out, is_nan.where(math.inf, x, x.dtype), (x.shape[dim] + 1) // 2, dim, False)[0]
    median = lower_half.op("GatherElements", (count - 1).op("Max", 0) / 2, axis=dim)
    return [reshaped(count.test("Equal", 0).where(math.nan, median, x.dtype), out[0].shape), None]


@translates("mm bmm mv dot")
def _product(out: Tensor, x: Value, y: Value) -> Value:
    return x @ y


@translates("addmm")
def _add_product(out: Tensor, base: Value, x: Value, y: Value, beta: float = 1, alpha: float = 1) -> Value:
    return x.op("Gemm", y, base, alpha=float(alpha), beta=float(beta))


@translates("_linalg_solve_ex")
def _solve(out: Any, matrix: Value, right: Value, **_: Any) -> list[Value | None]:
    """For a batch of systems with one right-hand side each."""
    if right.shape != matrix.shape[:-1]:
        raise NotImplementedError("a linear system with several right-hand sides")
    graph, size = matrix.graph, matrix.shape[-1]
    system = matrix.op("Concat", right.op("Unsqueeze", [-1]), axis=-1).to(torch.float64)
    start = [torch.tensor(size), torch.tensor(True), torch.ones(*right.shape, 1, dtype=torch.float64)]
    count, going, unused = map(graph.constant, start)
    solved, _unused = graph.node(
        "Loop", [count, going, system, unused], *[torch.float64] * 2, body=_ELIMINATION
    )
    solution = (solved.narrow(-1, 0, size) * solved.narrow(-1, size, 1)).op("ReduceSum", [-2], keepdims=0)
    return [solution.to(matrix.dtype), None, None, None]
