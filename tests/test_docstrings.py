"""Everything in an ``__all__`` is documented in Google style, argument by argument."""

import ast
import dataclasses
import inspect
import pkgutil
import re
import textwrap
from itertools import pairwise
from pathlib import Path

import pytest

from deblur_torch.deconvolution import Prior

ROOT = Path(__file__).parents[1]


def public_names():
    """The dotted path of each name in an ``__all__``."""
    for file in sorted((ROOT / "deblur_torch").rglob("*.py")):
        if found := re.search(r"^__all__ = (\[.*?\])", file.read_text("utf-8"), re.MULTILINE | re.DOTALL):
            module = ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            yield from (f"{module}.{name}" for name in ast.literal_eval(found[1]))


OBJECTS = [inspect.unwrap(pkgutil.resolve_name(path)) for path in public_names()]
OWN = [value for value in OBJECTS if inspect.isfunction(value) or inspect.isclass(value)]
PUBLIC = {f"{value.__module__}.{value.__name__}": value for value in OWN}


def section(docstring, title):
    found = re.search(rf"^{title}:\n((?:    .*\n?)+)", docstring, re.MULTILINE)
    return found[1] if found else ""


def documented_arguments(docstring):
    return re.findall(r"^    \*{0,2}(\w+): \S", section(docstring, "Args"), re.MULTILINE)


def gaps_of_function(function):
    docstring, signature = inspect.getdoc(function) or "", inspect.signature(function)
    arguments = [name for name in signature.parameters if name not in ("self", "cls")]
    gaps = [] if docstring else ["no docstring"]
    if documented_arguments(docstring) != arguments:
        gaps.append(f"Args has {documented_arguments(docstring)}, the signature {arguments}")
    if signature.return_annotation is not None and not section(docstring, "(?:Returns|Yields)"):
        gaps.append("no Returns")
    return gaps


def gaps_of_class(kind):
    """A constructor's argument is described under Args, or by a string below its field."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    docstring = ast.get_docstring(definition) or ""
    described = documented_arguments(docstring) + [
        field.target.id
        for field, following in pairwise(definition.body)
        if isinstance(field, ast.AnnAssign) and isinstance(following, ast.Expr)
    ]
    has_arguments = dataclasses.is_dataclass(kind) or issubclass(kind, tuple) or "__init__" in vars(kind)
    arguments = inspect.signature(kind).parameters if has_arguments and kind is not Prior else ()
    gaps = [f"{name} is not described" for name in arguments if name not in described]
    # A method that a base class or the Prior protocol declares is described there.
    declared = {name for base in (*kind.__mro__[1:], Prior) if base is not kind for name in vars(base)}
    for name in vars(kind).keys() - declared - set(arguments):
        method = getattr(kind, name)
        if not name.startswith("_") and (inspect.isfunction(method) or inspect.ismethod(method)):
            gaps += [f"{name}: {gap}" for gap in gaps_of_function(method)]
    return gaps if docstring else ["no docstring", *gaps]


@pytest.mark.parametrize("path", PUBLIC)
def test_every_argument_and_result_is_documented(path):
    value = PUBLIC[path]
    assert not (gaps_of_class if inspect.isclass(value) else gaps_of_function)(value)


def test_an_undocumented_argument_is_noticed():
    def scaled(image, gain) -> None:
        """Scale an image.

        Args:
            image: (B, C, H, W).
        """

    assert gaps_of_function(scaled) == ["Args has ['image'], the signature ['image', 'gain']"]


def test_forty_functions_have_a_running_example():
    """pytest runs them as doctests."""
    assert sum(">>> " in section(inspect.getdoc(value), "Examples?") for value in PUBLIC.values()) >= 40
