import threading
from functools import partial

import pytest
import torch

from deblur_torch.cli.workers import prepare_jobs, started


def test_tasks_run_together_and_report_in_order():
    both_running = threading.Barrier(2, timeout=30)

    def task(number):
        both_running.wait()
        return 6 // number

    with started([partial(task, number) for number in (3, 0, 2, 1)], 2, threading.Event()) as results:
        assert next(results)() == 2
        with pytest.raises(ZeroDivisionError):
            next(results)()
        assert [result() for result in results] == [3, 6]


def test_leaving_early_stops_running_tasks_and_drops_the_rest():
    stop, begun = threading.Event(), []

    def task():
        begun.append(1)
        assert stop.wait(30)

    with started([task] * 50, 2, stop) as results:
        next(results)
    assert len(begun) <= 5


def test_the_last_tasks_start_largest_first_and_still_report_in_order():
    begun, pair = [], threading.Barrier(2, timeout=30)

    def task(number):
        begun.append(number)
        pair.wait()
        return number

    tasks, sizes = [partial(task, number) for number in range(12)], [99, 0, 0, 0, 1, 2, 3, 4, 8, 5, 6, 7]
    with started(tasks, 2, threading.Event(), sizes) as results:
        assert [result() for result in results] == list(range(12))
    assert [{*begun[start : start + 2]} for start in range(0, 12, 2)] == [
        {0, 1}, {2, 3}, {8, 11}, {10, 9}, {7, 6}, {5, 4}
    ]  # fmt: skip


def test_mps_gets_one_job_and_cuda_loads_its_linear_algebra_before_any_starts(monkeypatch):
    calls = []
    monkeypatch.setattr(torch, "eye", lambda size, device: device)
    monkeypatch.setattr(torch.linalg, "inv", calls.append)
    assert [prepare_jobs(torch.device(name), 3) for name in ("cpu", "mps", "cuda:1")] == [3, 1, 3]
    assert calls == [torch.device("cuda:1")]


def test_jobs_share_the_threads_and_leave_the_callers_alone(monkeypatch):
    count, before = torch.get_num_threads, torch.get_num_threads()
    caller = threading.current_thread()
    monkeypatch.setattr(
        torch, "get_num_threads", lambda: 6 if threading.current_thread() is caller else count()
    )
    with started([count] * 2, 2, threading.Event()) as results:
        assert [result() for result in results] == [3, 3]
    assert count() == before
