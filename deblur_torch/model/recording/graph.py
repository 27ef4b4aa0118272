"""An ONNX graph under construction, whose values take Python's arithmetic."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import onnx
import torch
from onnx import helper
from torch import Tensor

OPSET, _IR_VERSION = 20, 9


def onnx_type(dtype: torch.dtype) -> int:
    """ONNX's number for a dtype."""
    return helper.np_dtype_to_tensor_dtype(torch.empty(0, dtype=dtype).numpy().dtype)


@dataclass(frozen=True, slots=True)
class Value:
    """A real tensor in a graph. The shape is known for the arguments of an operator's translation."""

    graph: "Graph" = field(repr=False)
    name: str
    dtype: torch.dtype
    shape: tuple[int, ...] = ()

    def op(self, kind: str, *others: Any, **attributes: Any) -> "Value":
        """The result of an ONNX operator whose first input this is."""
        return self.graph.node(kind, [self, *others], self.dtype, **attributes)[0]

    def test(self, kind: str, *others: Any) -> "Value":
        """The same for an operator that gives booleans."""
        return self.graph.node(kind, [self, *others], torch.bool)[0]

    def to(self, dtype: torch.dtype) -> "Value":
        if dtype == self.dtype:
            return self
        return replace(self.op("Cast", to=onnx_type(dtype)), dtype=dtype, shape=self.shape)

    def where(self, yes: Any, no: Any, dtype: torch.dtype) -> "Value":
        """``yes`` where this is true, and ``no`` elsewhere."""
        return self.graph.node("Where", [self, yes, no], dtype)[0]

    def narrow(self, dim: int, start: int, length: int) -> "Value":
        return self.op("Slice", [start], [start + length], [dim])

    def __neg__(self) -> "Value":
        return self.op("Neg")

    def __add__(self, other: Any) -> "Value":
        return self if other == 0 else self.op("Add", other)

    def __sub__(self, other: Any) -> "Value":
        return self if other == 0 else self.op("Sub", other)

    def __rsub__(self, other: Any) -> "Value":
        return self.graph.node("Sub", [other, self], self.dtype)[0]

    def __mul__(self, other: Any) -> "Value":
        return self if other == 1 else self.op("Mul", other)

    def __truediv__(self, other: Any) -> "Value":
        return self.op("Div", other)

    def __matmul__(self, other: "Value") -> "Value":
        return self.op("MatMul", other)

    __radd__, __rmul__ = __add__, __mul__


class Graph:
    """Equal constants and equal nodes are kept once, and those that no output needs are not written."""

    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], tuple[str, ...]] = {}
        self._constants: dict[tuple[Any, ...], str] = {}
        self._literals: dict[tuple[Any, torch.dtype], str] = {}

    def constant(self, tensor: Tensor) -> Value:
        """A copy of a real tensor. One that is expanded, or has a single value, is stored small."""
        small = tensor.detach().cpu().resolve_neg()
        small = small[tuple(slice(None if stride else 1) for stride in small.stride())]
        if small.numel() > 1 and (small == small[(0,) * small.ndim]).all():
            small = small[(0,) * small.ndim]
        key = (small.dtype, tuple(small.shape), small.numpy().tobytes())
        value = Value(self, self._constants.setdefault(key, f"c{len(self._constants)}"), tensor.dtype)
        value = value if small.shape == tensor.shape else value.op("Expand", tensor.shape)
        return replace(value, shape=tuple(tensor.shape))

    def _name(self, operand: Any, dtype: torch.dtype) -> str:
        if operand is None or isinstance(operand, Value):
            return "" if operand is None else operand.name
        key = (tuple(operand), torch.int64) if isinstance(operand, Sequence) else (operand, dtype)
        if key not in self._literals:
            literal = torch.tensor(key[0], dtype=key[1])
            stored = (literal.dtype, tuple(literal.shape), literal.numpy().tobytes())
            self._literals[key] = self._constants.setdefault(stored, f"c{len(self._constants)}")
        return self._literals[key]

    def node(
        self, kind: str, operands: Sequence[Any], *dtypes: torch.dtype, **attributes: Any
    ) -> list[Value]:
        """Add a node with an output for each dtype.

        A number among the operands is typed like the first real operand that is not boolean, or else like the
        first output. A sequence is a vector of integers, and None leaves an input out. ``body`` is a graph
        in ONNX's text form.
        """
        typed = (each.dtype for each in operands if isinstance(each, Value) and each.dtype != torch.bool)
        dtype = next(typed, dtypes[0])
        settings = tuple(
            (key, tuple(each) if isinstance(each, list) else each) for key, each in attributes.items()
        )
        inputs = [self._name(operand, dtype) for operand in operands]
        while not inputs[-1]:  # onnxruntime's optimiser crashes on some last inputs that are left empty
            inputs.pop()
        key = (kind, tuple(inputs), settings)
        if key not in self._nodes:
            self._nodes[key] = tuple(f"v{len(self._nodes)}" + "_" * index for index in range(len(dtypes)))
        return [Value(self, *pair) for pair in zip(self._nodes[key], dtypes, strict=True)]

    def model(self, given: Value, result: Value, result_name: str) -> onnx.ModelProto:
        """The model that computes ``result`` from ``given``."""
        self._nodes["Identity", (result.name,), ()] = (result_name,)
        needed, kept = {result_name}, []
        for (kind, inputs, settings), outputs in reversed(self._nodes.items()):
            if needed.intersection(outputs):
                needed.update(inputs)
                kept.append((kind, inputs, outputs, dict(settings)))
        first, last = (
            [helper.make_tensor_value_info(name, onnx_type(value.dtype), value.shape)]
            for name, value in ((given.name, given), (result_name, result))
        )
        model = helper.make_model(
            helper.make_graph([], "deblur", first, last),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=_IR_VERSION,
        )
        for kind, inputs, outputs, attributes in reversed(kept):
            if "body" in attributes:
                attributes["body"] = onnx.parser.parse_graph(attributes["body"])
            model.graph.node.append(helper.make_node(kind, inputs, outputs, **attributes))
        for (dtype, shape, data), name in self._constants.items():
            if name in needed:
                model.graph.initializer.append(
                    helper.make_tensor(name, onnx_type(dtype), shape, data, raw=True)
                )
        return model
