"""Ctrl-C and SIGTERM as requests, which a loop answers where it can be resumed."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def stop_requests() -> Iterator[list[int]]:
    """A list that gets each signal's number. A second Ctrl-C interrupts at once.

    A signal that is ignored stays so, as does the SIGTERM that submitit passes over to requeue a job.
    """
    requests: list[int] = []

    def note(number: int, _: Any) -> None:
        if number == signal.SIGINT and number in requests:
            raise KeyboardInterrupt
        requests.append(number)

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {
        number: signal.signal(number, note)
        for number in numbers
        if (handler := signal.getsignal(number)) not in (signal.SIG_IGN, None)
        if not getattr(handler, "__module__", "").startswith("submitit")
    }
    try:
        yield requests
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
