"""Several files at a time, so that reading and writing overlap the work and every core has some."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

import torch
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_MOST_JOBS = 4
"""Each job holds a photo's working memory, which for 12 megapixels is gigabytes."""
_JOBS_ON_A_GPU = 2
_LAST_TASKS_A_JOB = 4


def prepare_jobs(device: torch.device, wanted: int | None) -> int:
    """How many jobs to run on a device, which is made ready for them. None asks for the default."""
    if device.type == "cpu":
        return wanted or min(torch.get_num_threads(), os.cpu_count() or 1, _MOST_JOBS)
    if device.type == "mps":
        return 1  # All threads would share one command buffer, which is not safe.
    # The first call loads CUDA's linear algebra, and fails if two threads make it at once.
    torch.linalg.inv(torch.eye(2, device=device))
    return wanted or _JOBS_ON_A_GPU


def _limit_threads(pools: ThreadpoolController, count: int) -> None:
    """For the calling thread alone. ``torch.set_num_threads`` would give MKL's FFT this many again."""
    torch.get_num_threads()  # PyTorch sets a thread's count on first use.
    pools.limit(limits=count, user_api="openmp")


@contextmanager
def started(
    tasks: Sequence[Callable[[], Result]], jobs: int, stop: threading.Event, sizes: Sequence[int] = ()
) -> Iterator[Iterator[Callable[[], Result]]]:
    """For each task in order, a function that waits for it and gives its result or raises its error.

    At most ``jobs`` run at once, and share PyTorch's threads. One job runs each task in the caller's thread.
    Leaving the block sets ``stop``, which running tasks should heed, and drops those that have not begun.
    Given the tasks' ``sizes``, the last few start largest first, so that the jobs end together.
    """
    jobs, threads = min(jobs, len(tasks)), torch.get_num_threads()
    if jobs < 2:
        yield iter(tasks)
        return
    limit = partial(_limit_threads, ThreadpoolController(), max(threads // jobs, 1))
    pool = ThreadPoolExecutor(jobs, initializer=limit)

    def waits() -> Iterator[Callable[[], Result]]:
        ahead: list[Future[Result]] = []
        last = range(len(tasks))[-_LAST_TASKS_A_JOB * jobs :] if sizes else range(0)
        for task in tasks[: len(tasks) - len(last)]:
            ahead.append(pool.submit(task))
            if len(ahead) > 2 * jobs:
                yield ahead.pop(0).result
        futures = {index: pool.submit(tasks[index]) for index in sorted(last, key=lambda one: -sizes[one])}
        ahead += [futures.pop(index) for index in last]
        while ahead:
            yield ahead.pop(0).result

    try:
        yield waits()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
