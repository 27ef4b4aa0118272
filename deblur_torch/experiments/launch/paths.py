"""Paths as override values.

Hydra's grammar rejects accents, brackets, ``=`` and ``#``, splits at commas and reads 2024_01 as a number.
Quoted, a value reaches the config as typed.

``${`` starts an interpolation even in quotes, and an escape lasts only until the config is first resolved. So
a path that holds it enters the config as a ``pathlib.Path``, which is never interpolated.
"""

import os
import re
import tempfile
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from hydra.core.override_parser.types import Quote, QuotedString
from omegaconf import OmegaConf
from omegaconf.errors import GrammarParseError

_OUTPUT_KEYS = ("hydra.run.dir", "hydra.sweep.dir")
_INPUT_KEYS = ("data_root", "data.root", "data.sharp", "data.blurred", "data.mask", "data.kernel")
# Under such a key, or with a separator in it, a value is a path if it exists.
_LIKELY_KEY = re.compile(r"(path|file|folder|dir|root|weights|table|kernel|mask|image|photo)s?$")


OmegaConf.register_new_resolver(
    "deblur.path", lambda text: Path(os.fsdecode(unquote_to_bytes(text))), replace=True
)


def _literal(text: str) -> str:
    """``text`` as a config value that stands for itself."""
    return f'${{deblur.path:"{quote(os.fsencode(text))}"}}' if "${" in text else text


def _link_to(folder: Path) -> Path:
    link = Path(tempfile.mkdtemp(prefix="deblur-torch-"), "run")
    folder.mkdir(parents=True, exist_ok=True)
    link.symlink_to(folder.absolute(), target_is_directory=True)
    return link


def quoted(text: str | os.PathLike[str]) -> str:
    """An override's value. A ``Path`` is a run's folder, which Hydra itself stores in the config as text.

    If that text would hold ``${``, the folder is made, and Hydra is given a link to it.
    """
    if isinstance(text, Path) and "${" in str(text.absolute()):
        text = _link_to(text)
    return QuotedString(os.fspath(text), Quote.single).with_quotes()


def _output(value: str) -> str:
    """An output folder, in which ``${key}`` is an interpolation if the config has the key, and else text."""
    try:
        OmegaConf.create({"value": value})
    except GrammarParseError:
        return _literal(value)
    return re.sub(r"\$\{([\w.]+)\}", lambda key: f"${{oc.select:{key[1]},{_literal(key[0])}}}", value)


def _expanded(value: str) -> str:
    return os.path.expanduser(value)  # noqa: PTH111 - pathlib would also normalise it


def _exists(value: str) -> bool:
    return os.path.exists(_expanded(value))  # noqa: PTH110 - pathlib raises on text too long for a name


def _existing_paths(value: str) -> list[str] | None:
    """``value`` as a comma-separated list of paths that exist, which may hold commas themselves."""
    if _exists(value):
        return [value]
    for comma in reversed(list(re.finditer(",", value))):
        head, tail = value[: comma.start()], value[comma.end() :]
        if _exists(head) and (rest := _existing_paths(tail)):
            return [head, *rest]
    return None


def _is_hydra_syntax(value: str) -> bool:
    """Whether the user has quoted or escaped the value already, or means no path at all."""
    return bool(re.fullmatch(r"""null|'.*'|".*"|.*\\[ ,=()\[\]].*""", value))


def quote_path(override: str) -> str:
    """Quote the override's value if it is a path. A list of existing paths stays a sweep over them.

    >>> quote_path("hydra.run.dir=runs/été [1], #2"), quote_path("seed=1,2")
    ("hydra.run.dir='runs/été [1], #2'", 'seed=1,2')
    """
    prefixed_key, _, value = override.partition("=")
    key = prefixed_key.lstrip("+")
    is_certain = key in (*_OUTPUT_KEYS, *_INPUT_KEYS)
    if is_certain or _LIKELY_KEY.search(key) or (os.sep in value and not key.startswith("hydra/")):
        paths = None if key in _OUTPUT_KEYS or value == "null" else _existing_paths(value)
        if paths:
            return f"{prefixed_key}={','.join(quoted(_literal(_expanded(path))) for path in paths)}"
    if is_certain and not _is_hydra_syntax(value):
        path = _expanded(value)
        return f"{prefixed_key}={quoted(_output(path) if key in _OUTPUT_KEYS else path)}"
    return override
