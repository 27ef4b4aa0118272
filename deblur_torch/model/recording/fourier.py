"""Translations of complex arithmetic into real, and of Fourier transforms into matrix products."""

import functools
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from deblur_torch.model.recording.graph import Graph, Value
from deblur_torch.model.recording.rules import COMPLEX, REAL, translates

_LINEAR = (
    "view _unsafe_view squeeze unsqueeze expand repeat permute transpose t slice select split "
    "split_with_sizes unbind cat stack flip roll constant_pad_nd index_select sum mean neg clone alias detach"
)
"""These act on the real and the imaginary part alike."""


@dataclass(frozen=True, slots=True)
class Pair:
    """A complex tensor."""

    real: Value
    imag: Value


@dataclass(frozen=True, slots=True)
class Interleaved:
    """The result of ``view_as_real``. Taking one part of it needs no node."""

    pair: Pair
    whole: Value


def _parts(x: Any, dtype: torch.dtype) -> tuple[Any, Any]:
    """The real and the imaginary part of any operand. That of a real one is the number 0."""
    dtype = dtype.to_real()
    if isinstance(x, Pair):
        return x.real.to(dtype), x.imag.to(dtype)
    return (x.to(dtype), 0) if isinstance(x, Value) else (x.real, x.imag)


def _times(
    x: tuple[Any, Any], y: tuple[Any, Any], product: Callable[..., Any] = operator.mul
) -> tuple[Any, Any]:
    def term(first: Any, second: Any) -> Any:
        return 0 if first == 0 or second == 0 else product(first, second)

    return term(x[0], y[0]) - term(x[1], y[1]), term(x[0], y[1]) + term(x[1], y[0])


def _whole(out: Tensor, parts: tuple[Any, Any], operands: tuple[Any, ...] = ()) -> Pair:
    """Both parts as tensors of the result's shape. ``operands`` are those that were added."""
    graph = next(part.graph for part in parts if isinstance(part, Value))
    real, imag = (
        part if isinstance(part, Value) else graph.constant(out.real.new_full((), part).expand(out.shape))
        for part in parts
    )
    shapes = [each.imag.shape for each in operands if isinstance(each, Pair)]
    return Pair(real, imag.op("Expand", out.shape) if operands and out.shape not in shapes else imag)


def _linear(name: str, out: Any, x: Any, *arguments: Any, **settings: Any) -> Any:
    like = [part.real for part in out] if isinstance(out, list | tuple) else out.real
    operands = x if isinstance(x, list) else [x]
    if not all(isinstance(each, Pair) for each in operands) or (
        name == "constant_pad_nd" and any(arguments[1:])
    ):
        raise NotImplementedError(f"{name} of complex and real values together")
    parts = [[getattr(each, part) for each in operands] for part in ("real", "imag")]
    real, imag = (
        REAL[name](like, part if operands is x else part[0], *arguments, **settings) for part in parts
    )
    return (
        [Pair(*pair) for pair in zip(real, imag, strict=True)] if isinstance(real, list) else Pair(real, imag)
    )


COMPLEX.update({name: functools.partial(_linear, name) for name in _LINEAR.split()})


def _plus(out: Tensor, x: Any, term: tuple[Any, Any], factor: float) -> tuple[Any, Any]:
    real, imag = (
        base - part if factor == -1 else base + part * factor
        for base, part in zip(_parts(x, out.dtype), term, strict=True)
    )
    return real, imag


@translates("add", COMPLEX)
def _add(out: Tensor, x: Any, y: Any, alpha: float = 1) -> Pair:
    return _whole(out, _plus(out, x, _parts(y, out.dtype), alpha), (x, y))


@translates("sub", COMPLEX)
def _subtract(out: Tensor, x: Any, y: Any, alpha: float = 1) -> Pair:
    return _add(out, x, y, -alpha)


@translates("addcmul", COMPLEX)
def _add_product(out: Tensor, x: Any, y: Any, z: Any, value: float = 1) -> Pair:
    return _whole(out, _plus(out, x, _times(_parts(y, out.dtype), _parts(z, out.dtype)), value), (x, y, z))


@translates("mul", COMPLEX)
def _multiply(out: Tensor, x: Any, y: Any) -> Pair:
    return _whole(out, _times(_parts(x, out.dtype), _parts(y, out.dtype)))


@translates("mm bmm", COMPLEX)
def _matrix_product(out: Tensor, x: Any, y: Any) -> Pair:
    return _whole(out, _times(_parts(x, out.dtype), _parts(y, out.dtype), operator.matmul))


@translates("div", COMPLEX)
def _divide(out: Tensor, x: Pair, y: Any) -> Pair:
    divisor, imag = _parts(y, out.dtype)
    if imag != 0 or not isinstance(x, Pair):
        raise NotImplementedError("division by complex values")
    return Pair(*(part / divisor for part in _parts(x, out.dtype)))


@translates("abs", COMPLEX)
def _magnitude(out: Tensor, x: Pair) -> Value:
    return REAL["hypot"](out, x.real, x.imag)


@translates("_conj _conj_physical", COMPLEX)
def _conjugate(out: Tensor, x: Pair) -> Pair:
    return Pair(x.real, -x.imag)


@translates("_to_copy", COMPLEX)
def _convert(out: Tensor, x: Any, **_: Any) -> Pair | Value:
    return _whole(out, _parts(x, out.dtype)) if out.is_complex() else x.real.to(out.dtype)


@translates("view_as_real", COMPLEX)
def _interleave(out: Tensor, x: Pair) -> Interleaved:
    return Interleaved(x, REAL["stack"](out, [x.real, x.imag], -1))


@translates("view_as_complex", COMPLEX)
def _separate(out: Tensor, x: Value) -> Pair:
    return Pair(*(REAL["select"](out, x, -1, index) for index in (0, 1)))


def _waves(
    graph: Graph, period: int, rows: int, columns: int, gain: float, dtype: torch.dtype
) -> list[Value]:
    """``gain`` times the cosine and sine of ``2 pi row column / period``. The file holds one period."""
    turns = graph.constant(torch.arange(rows).unsqueeze(1)) * graph.constant(torch.arange(columns))
    angle = torch.arange(period, dtype=torch.float64) * (math.tau / period)
    tables = (
        graph.constant((wave * abs(gain)).to(dtype)) for wave in (angle.cos(), angle.sin() * gain / abs(gain))
    )
    return [table.op("Gather", turns.op("Mod", period)) for table in tables]


def _along(dim: int, rank: int) -> Callable[[Value, Value], Value]:
    """The product with a matrix that is (old, new) for the last axis, and (new, old) for the one before."""
    if dim < rank - 2:
        raise NotImplementedError("a Fourier transform over other axes than the last two")
    return (lambda x, matrix: x @ matrix) if dim == rank - 1 else (lambda x, matrix: matrix @ x)


def _transform(parts: tuple[Any, Any], dim: int, out: Tensor, period: int, gain: float) -> tuple[Any, Any]:
    """One axis of a complex transform, cut to the result's length. A negative gain is the forward one."""
    sides = (period, out.shape[dim]) if dim == out.ndim - 1 else (out.shape[dim], period)
    cosine, sine = _waves(parts[0].graph, period, *sides, gain, parts[0].dtype)
    return _times(parts, (cosine, sine), _along(dim, out.ndim))


@translates("_fft_c2c", COMPLEX)
def _complex_transform(out: Tensor, x: Any, dims: list[int], norm: int, forward: bool) -> Pair:
    """``norm`` is twice the power of the length that the result is divided by."""
    parts = _parts(x, out.dtype)
    shape = parts[0].shape
    for dim in reversed(dims):
        parts = _transform(parts, dim, out, shape[dim], shape[dim] ** (-norm / 2) * (-1 if forward else 1))
    return Pair(*parts)


@translates("_fft_r2c", COMPLEX)
def _real_transform(out: Tensor, x: Value, dims: list[int], norm: int, _: bool) -> Pair:
    return _complex_transform(out, x, dims, norm, True)


@translates("_fft_c2r", COMPLEX)
def _inverse_real_transform(out: Tensor, x: Pair, dims: list[int], norm: int, period: int) -> Value:
    *others, last = dims
    count, graph, product = x.real.shape[last], x.real.graph, _along(last, out.ndim)
    x = _complex_transform(out, x, others, norm, False)
    repeats = (1 + (2 * torch.arange(count) % period > 0)).to(out.dtype)  # the conjugate half is implied
    is_last = last == out.ndim - 1
    sides, weights = ((count, period), repeats.unsqueeze(1)) if is_last else ((period, count), repeats)
    cosine, sine = (
        waves * graph.constant(weights)
        for waves in _waves(graph, period, *sides, period ** (-norm / 2), out.dtype)
    )
    return product(x.real, cosine) - product(x.imag, sine)
