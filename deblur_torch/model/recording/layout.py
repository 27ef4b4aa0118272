"""Translations of the operators that move values about."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import torch
from torch import Tensor

from deblur_torch.model.recording.graph import Value
from deblur_torch.model.recording.rules import translates

_BEFORE_ALL = -(2**62)


def reshaped(x: Value, shape: Sequence[int]) -> Value:
    """The same values in another shape."""
    return x.op("Reshape", shape, allowzero=1)


@translates("view _unsafe_view squeeze unsqueeze")
def _view(out: Tensor, x: Value, *_: Any) -> Value:
    if out.dtype != x.dtype:
        raise NotImplementedError("a view as another dtype")
    return x if x.shape == out.shape else reshaped(x, out.shape)


@translates("expand")
def _expand(out: Tensor, x: Value, *_: Any, **__: Any) -> Value:
    return x if x.shape == out.shape else x.op("Expand", out.shape)


@translates("repeat")
def _repeat(out: Tensor, x: Value, counts: list[int]) -> Value:
    return reshaped(x, [1] * (out.ndim - len(x.shape)) + [*x.shape]).op("Tile", counts)


@translates("permute")
def _permute(out: Tensor, x: Value, dims: list[int]) -> Value:
    return x.op("Transpose", perm=[dim % out.ndim for dim in dims]) if out.ndim > 1 else x


@translates("transpose t")
def _transpose(out: Tensor, x: Value, first: int = 0, second: int = -1) -> Value:
    dims = list(range(out.ndim))
    dims[first], dims[second] = dims[second], dims[first]
    return _permute(out, x, dims)


@translates("slice")
def _slice(out: Tensor, x: Value, dim: int = 0, start: Any = None, end: Any = None, step: int = 1) -> Value:
    start, end, _ = slice(start, end).indices(x.shape[dim])
    return x if x.shape == out.shape else x.op("Slice", [start], [end], [dim], [step])


@translates("select")
def _select(out: Tensor, x: Value, dim: int, index: int) -> Value:
    return reshaped(x.narrow(dim, index % x.shape[dim], 1), out.shape)


@translates("split split_with_sizes")
def _split(out: list[Tensor], x: Value, _: Any, dim: int = 0) -> list[Value]:
    sizes = [part.shape[dim] for part in out]
    return [x.narrow(dim, end - size, size) for end, size in zip(accumulate(sizes), sizes, strict=True)]


@translates("unbind")
def _unbind(out: list[Tensor], x: Value, dim: int = 0) -> list[Value]:
    return [_select(part, x, dim, index) for index, part in enumerate(out)]


@translates("cat")
def _cat(out: Tensor, parts: list[Value], dim: int = 0) -> Value:
    first, *rest = (part.to(out.dtype) for part in parts)
    return first.op("Concat", *rest, axis=dim) if rest else first


@translates("stack")
def _stack(out: Tensor, parts: list[Value], dim: int = 0) -> Value:
    return _cat(out, [part.op("Unsqueeze", [dim]) for part in parts], dim)


@translates("flip")
def _flip(out: Tensor, x: Value, dims: list[int]) -> Value:
    return x.op("Slice", [-1] * len(dims), [_BEFORE_ALL] * len(dims), dims, [-1] * len(dims))


@translates("roll")
def _roll(out: Tensor, x: Value, shifts: list[int], dims: list[int]) -> Value:
    for shift, dim in zip(shifts, dims, strict=True):
        if cut := -shift % out.shape[dim]:
            x = x.narrow(dim, cut, out.shape[dim] - cut).op("Concat", x.narrow(dim, 0, cut), axis=dim)
    return x


def _padded(x: Value, margins: list[int], mode: str, value: float | None = None) -> Value:
    before, after, axes = margins[::2], margins[1::2], range(-1, -1 - len(margins) // 2, -1)
    if min(margins) < 0:
        ends = [x.shape[axis] + min(margin, 0) for axis, margin in zip(axes, after, strict=True)]
        x = x.op("Slice", [max(-margin, 0) for margin in before], ends, axes)
    widths = [max(margin, 0) for margin in before + after]
    return x.op("Pad", widths, value, axes, mode=mode) if any(widths) else x


@translates("constant_pad_nd")
def _pad(out: Tensor, x: Value, margins: list[int], value: float = 0) -> Value:
    return _padded(x, margins, "constant", value)


@translates("reflection_pad2d")
def _reflect(out: Tensor, x: Value, margins: list[int]) -> Value:
    return _padded(x, margins, "reflect")


@translates("replication_pad2d")
def _replicate(out: Tensor, x: Value, margins: list[int]) -> Value:
    return _padded(x, margins, "edge")


@translates("pixel_shuffle")
def _pixel_shuffle(out: Tensor, x: Value, factor: int) -> Value:
    return x.op("DepthToSpace", blocksize=factor, mode="CRD")


@translates("pixel_unshuffle")
def _pixel_unshuffle(out: Tensor, x: Value, factor: int) -> Value:
    blocks = reshaped(x, [-1, out.shape[-2], factor, out.shape[-1], factor])
    return reshaped(blocks.op("Transpose", perm=[0, 2, 4, 1, 3]), out.shape)


@translates("unfold")
def _unfold(out: Tensor, x: Value, dim: int, size: int, step: int) -> Value:
    dim %= len(x.shape)
    windows = x.op("Gather", x.graph.constant(torch.arange(x.shape[dim]).unfold(0, size, step)), axis=dim)
    return windows.op("Transpose", perm=[*range(dim + 1), *range(dim + 2, out.ndim), dim + 1])


@translates("index_select")
def _index_select(out: Tensor, x: Value, dim: int, index: Value) -> Value:
    return x.op("Gather", index, axis=dim)


@translates("index")
def _index(out: Tensor, x: Value, indices: list[Value | None]) -> Value:
    *skipped, index = indices
    if any(skipped) or index is None or index.dtype == torch.bool:
        raise NotImplementedError("indexing by a mask or by several tensors")
    return x.op("Gather", index, axis=len(skipped))


@translates("gather")
def _gather(out: Tensor, x: Value, dim: int, index: Value, **_: Any) -> Value:
    return x.op("GatherElements", index, axis=dim)


@translates("index_copy")
def _index_copy(out: Tensor, x: Value, dim: int, index: Value, source: Value, how: str = "none") -> Value:
    places = reshaped(index, [-1] + [1] * (out.ndim - 1 - dim % out.ndim)).op("Expand", source.shape)
    return x.op("ScatterElements", places, source, axis=dim, reduction=how)


@translates("index_add")
def _index_add(out: Tensor, x: Value, dim: int, index: Value, source: Value) -> Value:
    return _index_copy(out, x, dim, index, source, "add")


@translates("diag_embed")
def _diag_embed(out: Tensor, x: Value) -> Value:
    return x.op("Unsqueeze", [-1]) * x.graph.constant(torch.eye(x.shape[-1], dtype=x.dtype))


@translates("tril")
def _tril(out: Tensor, x: Value, diagonal: int = 0) -> Value:
    return x.op("Trilu", x.graph.constant(torch.tensor(diagonal)), upper=0)
