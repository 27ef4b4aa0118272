"""Running beside other jobs: sharing out the GPUs, and being stopped and started again by a scheduler."""

import itertools
import os
import platform
import sys
from collections.abc import Mapping
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from deblur_torch.experiments.names import safe_name

LAUNCH = "DEBLUR_LAUNCH"
"""The variable that holds one random text for all the jobs that one command hands to submitit."""

_RESTART_COUNTS = {"SLURM_JOB_ID": "SLURM_RESTART_COUNT", "TORCHELASTIC_RUN_ID": "TORCHELASTIC_RESTART_COUNT"}
_held: dict[Path, tuple[int, BaseFileLock]] = {}


def worker_number(sweep: Path) -> int:
    """The lowest number that no other live process of this sweep has on this machine.

    A process keeps its number, and so its GPU, until it ends. Jobs take unequal times, so their own numbers
    would put two on one GPU while another idles.
    """
    numbers = itertools.count()
    while sweep not in _held:
        number = next(numbers)
        (sweep / ".workers").mkdir(parents=True, exist_ok=True)
        lock = FileLock(sweep / ".workers" / safe_name(f"{platform.node()}-{number}.lock"), timeout=0)
        try:
            lock.acquire()
        except Timeout:
            continue
        _held[sweep] = number, lock
    return _held[sweep][0]


def this_attempt() -> dict[str, str]:
    """What the schedulers call this start of the job."""
    names = (LAUNCH, *_RESTART_COUNTS, *_RESTART_COUNTS.values())
    return {name: os.environ[name] for name in names if name in os.environ}


def is_restart_of(earlier: Mapping[str, str]) -> bool:
    """Whether a scheduler, and not the user, has started the job of an ``earlier`` attempt again."""
    now = this_attempt()
    same = {name for name in now if now[name] == earlier.get(name)}
    return LAUNCH in same or any(
        job in same and int(now.get(count, 0)) > int(earlier.get(count, 0))
        for job, count in _RESTART_COUNTS.items()
    )


def raise_if_stopped(error: BaseException | None) -> None:
    """Pass on submitit's order to stop. It comes from a signal handler, so it can surface in any code."""
    stop = getattr(sys.modules.get("submitit.core.utils"), "UncompletedJobError", ())
    while error is not None:
        if isinstance(error, stop):
            raise error
        error = error.__context__
