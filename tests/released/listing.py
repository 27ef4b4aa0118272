"""The public interface of the importable ``deblur_torch``, as data.

``interface.json`` is this script's output for release 0.1.0. For a new release, run it in that checkout.
"""

import argparse
import ast
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
from functools import cache
from pathlib import Path
from unittest import mock

import yaml
from hydra.utils import get_object

import deblur_torch
from deblur_torch import cli

ROOT = Path(deblur_torch.__file__).parents[1]


@cache
def public_names():
    """The dotted path of each name in an ``__all__``."""
    paths = []
    for file in sorted((ROOT / "deblur_torch").rglob("*.py")):
        if found := re.search(r"^__all__ = (\[.*?\])", file.read_text("utf-8"), re.MULTILINE | re.DOTALL):
            module = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            paths += [f"{module}.{name}" for name in ast.literal_eval(found[1])]
    return paths


def parameters(function):
    """Names in order. ``*`` starts the keyword-only ones, and ``=`` marks a default, shown if it is plain."""
    listed = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in listed:
            listed.append("*")
        default = parameter.default
        shown = repr(default) if isinstance(default, int | float | str | None) else ""
        listed.append(parameter.name if default is parameter.empty else f"{parameter.name}={shown}")
    return listed


def describe(value):
    """A table's keys, a function's parameters, and a class's parameters and members."""
    if isinstance(value, dict | set | frozenset):
        return {"keys": sorted(value)}
    if inspect.isfunction(value):
        return {"parameters": parameters(value)}
    if not (inspect.isclass(value) and value.__module__.startswith("deblur_torch")):
        return {}
    fields = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    members = sorted({name for name in [*vars(value), *fields] if not name.startswith("_")})
    is_built = not (issubclass(value, Exception) or getattr(value, "_is_protocol", False))
    return {"parameters": parameters(value) if is_built else [], "members": members}


class _Parsing(BaseException):
    """Carries a command's parser out of ``main``."""


def parser_of(*argv):
    def stop(parser, *_):
        raise _Parsing(parser)

    methods = dict.fromkeys(["parse_args", "parse_known_args", "parse_intermixed_args"], stop)
    try:
        with mock.patch.multiple(argparse.ArgumentParser, **methods):
            cli.main([*argv, "--help"])
    except _Parsing as parsing:
        return parsing.args[0]


def flags(*argv):
    """Each flag of a command, and ``flag choice`` for each of its choices."""
    found = []
    for action in parser_of(*argv)._actions:
        found += action.option_strings
        found += [" ".join([*action.option_strings[-1:], choice]) for choice in action.choices or ()]
    return found


def config_items(node, prefix=""):
    """Each leaf's dotted key and its value. A group in a defaults list counts as a key."""
    for key, value in (node or {}).items():
        if key == "defaults":
            groups = (group for entry in value if isinstance(entry, dict) for group in entry)
            yield from ((f"defaults:{group.split()[-1]}", None) for group in groups)
        elif isinstance(value, dict) and value:
            yield from config_items(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def configs():
    return {
        file.relative_to(ROOT / "configs").as_posix(): dict(config_items(yaml.safe_load(file.read_bytes())))
        for file in sorted((ROOT / "configs").rglob("*.yaml"))
    }


def _paths_in_docs():
    """What the manual imports, and the dotted names in its prose."""
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        text = page.read_text("utf-8")
        for module, names in re.findall(r"from (deblur_torch[\w.]*) import ([\w, ]+)", text):
            yield from (f"{module}.{name.split()[0]}" for name in names.split(","))
        for path in re.findall(r"(?:`|deblur_torch\.)(?:dt\.|deblur_torch\.)?(\w+(?:\.\w+)+)", text):
            path = path.removeprefix("deblur_torch.")
            try:
                pkgutil.resolve_name(f"deblur_torch.{path}")
            except (ImportError, AttributeError, ValueError):
                continue
            yield f"deblur_torch.{path}"


def interface():
    files = configs()
    values = [value for items in files.values() for value in items.values()]
    targets = {value for value in values if isinstance(value, str) and value.startswith("deblur_torch.")}
    commands = [name for name in flags() if not name.startswith("-")]
    packages = [importlib.import_module(path.rpartition(".")[0]) for path in public_names()]
    paths = sorted({*public_names(), *targets, *_paths_in_docs()})
    return {
        "all": {package.__name__: package.__all__ for package in packages},
        "objects": {path: describe(get_object(path)) for path in paths},
        "flags": {"": flags(), **{command: flags(command) for command in commands}},
        "configs": {name: list(items) for name, items in files.items()},
    }


if __name__ == "__main__":
    sections = (
        f'"{name}": {{\n' + ",\n".join(f' "{key}": {json.dumps(item)}' for key, item in rows.items()) + "\n}"
        for name, rows in interface().items()
    )
    print("{" + ",\n".join(sections) + "}")
