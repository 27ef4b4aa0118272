"""Following one eager run, operator by operator.

What does not depend on the input is computed by PyTorch and stored as a constant. What does is noted on the
tensor's storage, by the view that it is, so that a write to one view makes the others unknown and not stale.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import onnx
import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

from deblur_torch.model.recording import arithmetic, layers, layout, reductions  # noqa: F401
from deblur_torch.model.recording.fourier import Interleaved, Pair
from deblur_torch.model.recording.graph import Graph, Value
from deblur_torch.model.recording.rules import COMPLEX, REAL

_SHAPE_ONLY = {
    name for kind in ("empty", "zeros", "ones", "full") for name in (f"{kind}_like", f"new_{kind}")
}
_ON_THE_HOST = "reading a tensor's values on the host"


def _views(tensor: Tensor) -> dict[Any, Any] | None:
    """What is known of the views of a tensor's storage. None if that is constant."""
    return getattr(tensor.untyped_storage(), "recorded", None)


def _geometry(tensor: Tensor) -> tuple[Any, ...]:
    flags = tensor.is_conj(), tensor.is_neg()
    return tensor.storage_offset(), tensor.shape, tensor.stride(), tensor.dtype, flags


def _note(tensor: Tensor, value: Any, is_written: bool = False) -> None:
    def shaped(part: Value) -> Value:
        return Value(part.graph, part.name, part.dtype, tuple(tensor.shape))

    if isinstance(value, Pair):
        value = Pair(shaped(value.real), shaped(value.imag))
    elif isinstance(value, Interleaved):
        value = replace(value, whole=shaped(value.whole))
    elif value is not None:
        value = shaped(value.to(tensor.dtype))
    views = {} if is_written else _views(tensor) or {}
    views[_geometry(tensor)] = value
    tensor.untyped_storage().recorded = views  # type: ignore[attr-defined]


def _tensors(arguments: Sequence[Any]) -> list[Tensor]:
    flat = (item for each in arguments for item in (each if isinstance(each, list | tuple) else [each]))
    return [each for each in flat if isinstance(each, Tensor)]


class _NoHostReads(TorchFunctionMode):
    """These two reach no operator, and what they read would be stored as a constant."""

    def __torch_function__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        if func.__name__ in ("tolist", "numpy", "__array__") and _views(args[0]) is not None:
            raise NotImplementedError(_ON_THE_HOST)
        return func(*args, **(kwargs or {}))


class _Recorder(TorchDispatchMode):
    def __init__(self, graph: Graph, progress: Callable[[], object]) -> None:
        super().__init__()
        self.graph, self.progress = graph, progress

    def value_of(self, argument: Any) -> Any:
        if isinstance(argument, list | tuple):
            return [self.value_of(each) for each in argument]
        if not isinstance(argument, Tensor):
            return argument
        if (views := _views(argument)) is None:
            if not argument.is_complex():
                return self.graph.constant(argument)
            argument = argument.resolve_conj()
            return Pair(self.graph.constant(argument.real), self.graph.constant(argument.imag))
        if (value := views.get(_geometry(argument))) is None:
            raise NotImplementedError(
                "reading a tensor after a write to another view of it, or an unusual result"
            )
        return value.whole if isinstance(value, Interleaved) else value

    def __torch_dispatch__(self, func: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        settings: Mapping[str, Any] = kwargs or {}
        name, tensors = func.overloadpacket.__name__, _tensors([*args, *settings.values()])
        if name in _SHAPE_ONLY or all(_views(tensor) is None for tensor in tensors):
            if torch.Tag.nondeterministic_seeded in func.tags:
                raise NotImplementedError("drawing random numbers")
            return func(*args, **settings)
        if name == "_local_scalar_dense":
            raise NotImplementedError(_ON_THE_HOST)
        source = (_views(tensors[0]) or {}).get(_geometry(tensors[0]))
        arguments, named = self.value_of(args), {key: self.value_of(each) for key, each in settings.items()}
        result = func(*args, **settings)
        results = _tensors([result])
        rule = (COMPLEX if any(map(Tensor.is_complex, tensors + results)) else REAL).get(name.rstrip("_"))
        if rule is None or "out" in settings:
            raise NotImplementedError(f"the operator {func}")
        if name == "select" and isinstance(source, Interleaved) and args[1] in (-1, result.ndim):
            values = (source.pair.real, source.pair.imag)[args[2]]
        else:
            try:
                values = rule(result, *arguments, **named)
            except TypeError as error:
                raise NotImplementedError(f"the operator {func} with these arguments") from error
        for tensor, value in zip(results, values if isinstance(values, list) else [values], strict=True):
            _note(tensor, value, is_written=name.endswith("_"))
        self.progress()
        return result


def record(
    function: Callable[[Tensor], Tensor],
    example: Tensor,
    names: tuple[str, str],
    progress: Callable[[], object] = lambda: None,
) -> onnx.ModelProto:
    """The ONNX model of a function whose operations do not depend on its input's values.

    Args:
        function: from one real tensor to another.
        example: an input on the CPU. Only its shape and dtype matter.
        names: of the model's input and output.
        progress: is called after each operation that depends on the input.

    Returns:
        The model, with its constants.

    Raises:
        NotImplementedError: with the thing that the function does and that has no translation.
    """
    graph, example = Graph(), example.clone()
    given, recorder = Value(graph, names[0], example.dtype, tuple(example.shape)), _Recorder(graph, progress)
    _note(example, given)
    with torch.no_grad(), _NoHostReads(), recorder:
        result = function(example)
    return graph.model(given, recorder.value_of(result), names[1])
