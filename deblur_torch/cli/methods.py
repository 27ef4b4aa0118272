"""Named methods, and their parameters as typed on the command line."""

import ast
import difflib
import functools
import inspect
import pkgutil
import textwrap
import types
import typing
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from deblur_torch.cli.failures import warn
from deblur_torch.io import read_image
from deblur_torch.io.kernels import read_kernel_with_notes

_TABLES = {
    "score": "deblur_torch.metrics:BLUR_SCORES",
    "motion": "deblur_torch.estimation.motion:METHODS",
    "remove-impulses": "deblur_torch.enhancement:IMPULSE_METHODS",
    "sharpen": "deblur_torch.enhancement:SHARPEN_METHODS",
    "filter": "deblur_torch.filters:FILTERS",
}
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "a word",
    tuple: "numbers with commas",
    types.NoneType: "none",
}
_SPELLINGS = {"true": "True", "false": "False", "none": "None", "null": "None"}
_NOT_PARAMETERS = ("mask", "valid", "callback", "generator")


def _read_kernel(path: Path) -> Any:
    kernel, notes = read_kernel_with_notes(path)
    for note in notes:
        warn(note)
    return kernel


_FILE_READERS: dict[str, Callable[[Path], Any]] = {
    "kernel": _read_kernel,
    "guide": read_image,
    "reference": read_image,
}


def choose(name: str, choices: Collection[str], kind: str) -> str:
    """``name``, with hyphens or underscores, if it is among the choices."""
    spelled = name.replace("-", "_")
    if spelled in choices:
        return spelled
    close = difflib.get_close_matches(spelled, choices, 1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    listed = f"choose from {', '.join(choices)}" if choices else "there is none"
    raise ValueError(f"unknown {kind} {name!r}{hint}; {listed}")


def _parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    _image, *others = inspect.signature(function).parameters.values()
    return {parameter.name: parameter for parameter in others if parameter.name not in _NOT_PARAMETERS}


def _file_named(key: str, text: str) -> Path | None:
    # A kernel may also be described, as in "motion:15,30".
    is_described = key == "kernel" and ":" in text and not Path(text).exists()
    return Path(text) if key in _FILE_READERS and not is_described else None


def files_among(parameters: Mapping[str, str]) -> list[Path]:
    """The files that parameters name."""
    return [path for key, text in parameters.items() if (path := _file_named(key, text))]


def _value(key: str, text: str, parameter: inspect.Parameter) -> Any:
    if path := _file_named(key, text):
        return _FILE_READERS[key](path)
    try:
        value = ast.literal_eval(_SPELLINGS.get(text, text.strip("[]")))
    except (ValueError, SyntaxError):
        value = text
    kinds = [kind for kind in _kinds(parameter.annotation) if kind in _KINDS]
    fits = type(value) in kinds or (type(value) is int and float in kinds)
    if kinds and not fits:
        raise ValueError(f"{key} must be {' or '.join(_KINDS[kind] for kind in kinds)}, not {text!r}")
    return value


def _kinds(annotation: Any) -> list[Any]:
    """The plain types that an annotation admits."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return [kind for argument in arguments for kind in _kinds(argument)]
    if origin is typing.Literal:
        return [type(arguments[0])]
    return [tuple if origin in (Sequence, list) else origin or annotation]


def bind(command: str, name: str, typed: Mapping[str, str]) -> Callable[..., Any]:
    """A command's method with the user's parameters, which are checked before any photo is read."""
    methods = pkgutil.resolve_name(_TABLES[command])
    function = methods[choose(name, methods, "filter" if command == "filter" else "method")]
    parameters = _parameters(function)
    values = {
        key: _value(key, text, parameters[choose(key, parameters, f"{name} parameter")])
        for key, text in typed.items()
    }
    return functools.partial(function, **values)


def _entry(name: str, function: Callable[..., Any]) -> str:
    settings = [
        f"{key}={parameter.default}".replace(" ", "") for key, parameter in _parameters(function).items()
    ]
    described = function.func if isinstance(function, functools.partial) else function
    summary = (inspect.getdoc(described) or "").partition("\n\n")[0].replace("``", "")
    heading = textwrap.fill(" ".join([name, *settings]), 100, subsequent_indent="        ")
    return f"{heading}\n{textwrap.fill(summary, 100, initial_indent='    ', subsequent_indent='    ')}"


def catalogue(command: str) -> str:
    """Each of a command's methods, with its parameters' defaults and what it does."""
    return "\n".join(_entry(*method) for method in pkgutil.resolve_name(_TABLES[command]).items())
