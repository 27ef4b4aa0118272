"""Failures: each is one line on standard error, and the work goes on."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm


def _is_out_of_memory(error: Exception) -> bool:
    # PyTorch reports it as a RuntimeError.
    return isinstance(error, MemoryError) or "out of memory" in str(error) or "allocate memory" in str(error)


def _describe(error: Exception) -> str:
    if isinstance(error, FileExistsError):
        return f"{error.filename}: already exists; add --force to replace it"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if _is_out_of_memory(error):
        return "out of memory; close other programs or, on a GPU, try --device cpu"
    cause = " ".join(str(error).splitlines())
    if isinstance(error, OSError | ValueError | ImportError):
        return cause
    return f"unexpected {type(error).__name__}: {cause} (--debug shows where)"


def warn(text: str) -> None:
    """Print something that is no failure, away from standard output, which may be a table."""
    tqdm.write(f"note: {text}", file=sys.stderr)


class Failures:
    """Reports and counts what went wrong."""

    def __init__(self, debug: bool = False) -> None:
        self.debug = debug
        self.count = 0

    @contextmanager
    def recording(self, subject: Path | None = None) -> Iterator[None]:
        """End the block on an exception, and report it as a failure of ``subject``."""
        try:
            yield
        except BrokenPipeError:
            raise
        except Exception as error:
            self.count += 1
            line = _describe(error)
            if subject is not None and not line.startswith(f"{subject}: "):
                line = f"{subject}: {line}"
            details = traceback.format_exc() if self.debug else ""
            tqdm.write(f"{details}error: {line}", file=sys.stderr)
