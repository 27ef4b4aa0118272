"""Calling a user's function or ``nn.Module`` as a stage."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from torch import Tensor, nn

from deblur_torch.ops.precision import cast_floats


def parameters_of(method: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    """The parameters of a function or of a module's ``forward``; none for a built-in that hides them."""
    try:
        return inspect.signature(method.forward if isinstance(method, nn.Module) else method).parameters
    except ValueError:
        return {}


def with_known(method: Callable[..., Any], **keywords: Any) -> Callable[..., Any]:
    """``method`` with those of the keywords that it takes, by name or through ``**``."""
    parameters = parameters_of(method)
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return functools.partial(
        method, **{key: value for key, value in keywords.items() if takes_all or key in parameters}
    )


def name_of(method: Callable[..., Any]) -> str:
    """What to call a function, a ``partial`` or a module in a message."""
    method = getattr(method, "func", method)
    return getattr(method, "__name__", type(method).__name__)


def checked_output(output: Any, image: Tensor, method: Callable[..., Any]) -> Tensor:
    """What ``method`` made of ``image``, in the image's dtype. It must be one tensor of the same shape."""
    if not isinstance(output, Tensor):
        raise ValueError(f"{name_of(method)} must return one image tensor, not a {type(output).__name__}")
    if output.shape != image.shape:
        raise ValueError(
            f"{name_of(method)} must keep the image's shape, {tuple(image.shape)}, "
            f"but returned {tuple(output.shape)}"
        )
    return output.to(image)


def call_network(network: Callable[..., Any], image: Tensor, *arguments: Any, **options: Any) -> Any:
    """``network(image, *arguments, **options)``, on a copy of the image, since it may work in place.

    A module is moved to the image's device, is given its tensors in the dtype of its weights, and is in eval
    mode for the length of the call.
    """
    if not isinstance(network, nn.Module):
        return network(image.clone(), *arguments, **options)
    dtype = next(filter(Tensor.is_floating_point, network.parameters()), image).dtype
    training = [part for part in network.modules() if part.training]
    arguments = cast_floats(arguments, dtype)
    options = {
        key: cast_floats(value, dtype) if isinstance(value, Tensor) else value
        for key, value in options.items()
    }
    try:
        return network.to(image.device).eval()(image.to(dtype, copy=True), *arguments, **options)
    finally:
        for part in training:
            part.training = True
