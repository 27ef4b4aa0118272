"""Names and messages for people. Imports nothing heavy, so that the command line answers at once."""

import difflib
import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath

_LONGEST_NAME = 160  # bytes; file systems allow 255


def safe_name(name: str) -> str:
    """A file name for any text. Text that had to be changed gets a hash, so that two never share a name.

    >>> safe_name("café,noise=0.01"), safe_name("a/b")
    ('café,noise=0.01', 'a_b-c14cddc0')
    """
    encoded = re.sub(r'[\x00-\x1f/\\:*?"<>|]|^\.', "_", name).encode(errors="replace")
    safe = encoded[:_LONGEST_NAME].decode(errors="ignore")
    if safe == name:
        return name
    return f"{safe}-{hashlib.sha256(name.encode(errors='backslashreplace')).hexdigest()[:8]}"


def natural_order(path: Path) -> list[str | int]:
    """A sort key that puts img2 before img10."""
    return [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", str(path)))]


def label(overrides: Sequence[str]) -> str:
    """Overrides as a short name for a run.

    >>> label(["+deconvolver.weight=0.00123456", "data.sharp='photos/june'", "a.size=1", "b.size=2"])
    'weight=0.001235,sharp=june,a.size=1,b.size=2'
    """
    pairs = [override.lstrip("+").partition("=")[::2] for override in overrides]
    endings = [key.rpartition(".")[2] for key, _ in pairs]

    def shortened(value: str) -> str:
        value = re.sub(r'\$\{deblur\.path:"(.*)"\}', r"\1", value)
        value = PurePath(value.strip("'\"").replace("\\'", "'")).name
        return re.sub(r"\d\.\d{5,}(e-?\d+)?", lambda number: f"{float(number[0]):.4g}", value)

    return ",".join(
        f"{ending if endings.count(ending) == 1 else key}={shortened(value)}"
        for ending, (key, value) in zip(endings, pairs, strict=True)
    )


def choices_for(wrong: str, choices: Iterable[str]) -> str:
    """The end of a message about a mistyped name.

    >>> choices_for("kodac", ["levin", "kodak"])
    'Did you mean kodak? Choices: kodak, levin'
    """
    choices = sorted(set(choices))
    guess = "".join(f"Did you mean {close}? " for close in difflib.get_close_matches(wrong, choices, 1))
    return f"{guess}Choices: {', '.join(choices)}"


def describe(error: BaseException) -> str:
    """An exception as a short message, without Hydra's wrapping."""
    while type(error).__name__ == "InstantiationException" and error.__cause__ is not None:
        error = error.__cause__
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    text = str(error).split("\n    full_key:")[0].strip()
    is_plain = isinstance(error, ValueError | OSError | ImportError) or "hydra" in type(error).__module__
    return text if is_plain else f"{type(error).__name__}: {text}"
