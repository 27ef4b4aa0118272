"""The ``deblur-torch`` command. Nothing heavy is imported until the arguments have been understood."""

import gc
import io
import logging
import os
import pkgutil
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from deblur_torch.cli.arguments import DELEGATED, parse
from deblur_torch.cli.failures import Failures

__all__ = ["main"]

_INTERRUPTED = 128 + signal.SIGINT
_ENVIRONMENT = {
    # An operation that MPS lacks runs on the CPU.
    "PYTORCH_ENABLE_MPS_FALLBACK": "1",
    # Threads that spin while they wait take busy cores from those that have work. MKL's FFT always spins.
    "OMP_WAIT_POLICY": "PASSIVE",
    "MKL_DOMAIN_NUM_THREADS": "MKL_DOMAIN_FFT=1",
}
"""Defaults that PyTorch reads on import."""


@contextmanager
def _without_collection() -> Iterator[None]:
    """Importing PyTorch makes many objects and no garbage. Searching them takes a fifth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _run(argv: Sequence[str]) -> int:
    if argv and argv[0] in DELEGATED:
        return pkgutil.resolve_name(DELEGATED[argv[0]].handler)(argv[1:]) or 0
    options = parse(argv)
    failures = Failures(options.debug)
    with failures.recording(), warnings.catch_warnings():
        if not options.debug:
            # A damaged file gets one line from us, and none from its decoder.
            warnings.filterwarnings("ignore", module="PIL|astropy")
            logging.getLogger("tifffile").setLevel(logging.CRITICAL)
        with _without_collection():
            import torch

            handler = pkgutil.resolve_name(options.handler)
        with torch.no_grad():
            handler(options, failures)
    return 1 if failures.count else 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the ``deblur-torch`` command.

    Args:
        argv: the arguments after the program's name. None takes ``sys.argv``.

    Returns:
        0 if all went well, 1 if anything failed, and 130 if interrupted. Bad usage exits with 2.
    """
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="backslashreplace"
            )  # A file's name may not fit the terminal's encoding.
    try:
        return _run(sys.argv[1:] if argv is None else argv)
    except KeyboardInterrupt:
        print("deblur-torch: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
