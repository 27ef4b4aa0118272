"""GPUs for workers, and jobs that a scheduler stops and starts again."""

import multiprocessing
import os
from pathlib import Path

import pytest
import torch
from omegaconf import OmegaConf

import deblur_torch.configs
from deblur_torch.experiments import datasets
from deblur_torch.experiments.framework import Run, evaluate, job
from deblur_torch.experiments.framework.scheduling import worker_number
from deblur_torch.experiments.launch import command
from deblur_torch.experiments.launch.resolvers import register_resolvers
from tests.experiments.toy import run_toy


def hold_a_number(folder, connection):
    connection.send(worker_number(folder))
    connection.recv()


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="forks")
def test_a_worker_takes_a_gpu_that_no_live_worker_has_and_keeps_it(tmp_path, monkeypatch):
    def start():
        ours, theirs = multiprocessing.Pipe()
        process = multiprocessing.get_context("fork").Process(target=hold_a_number, args=(tmp_path, theirs))
        process.daemon = True
        process.start()
        return process, ours, ours.recv()

    first, second, third = start(), start(), start()
    assert [worker[2] for worker in (first, second, third)] == [0, 1, 2]
    second[1].send("end")
    second[0].join()
    turns = []
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 3)
    monkeypatch.setattr(job, "choose_device", lambda name, turn: turns.append(turn) or torch.device("cpu"))
    assert run_toy("-m", "gain=0.5,0.6", "limit=1", f"hydra.sweep.dir={tmp_path}") == 0
    assert turns == [1, 1]
    for process, connection, _ in (first, third):
        connection.send("end")
        process.join()


def test_joblib_gets_the_cores_that_this_process_may_use(monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 0)
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {4, 5, 6}, raising=False)
    register_resolvers()
    assert OmegaConf.create({"jobs": "${deblur.workers:}"}).jobs == 3


def test_submitit_local_shows_its_jobs_the_user_s_gpus_and_a_new_mark_for_each_command(monkeypatch):
    local = pytest.importorskip("submitit.local.local")
    shown, arguments, run_hydra = [], [], command.run_hydra

    def start_controller(cuda_devices, **others):
        shown.append(cuda_devices)
        raise OSError("not started")

    monkeypatch.setattr(local, "start_controller", start_controller)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "2,3")
    monkeypatch.setattr(
        command, "run_hydra", lambda given: arguments.extend(given) or shown or run_hydra(given)
    )
    for launcher in ("local", "slurm"):
        run_toy("-m", f"hydra/launcher=submitit_{launcher}")
    assert shown == ["0,1"]
    assert arguments.count("++hydra.job.env_set.CUDA_VISIBLE_DEVICES='2,3'") == 1
    assert len({each for each in arguments if "env_set.DEBLUR_LAUNCH=" in each}) == 2


def add_a_record(run):
    (run.folder / "records").mkdir(exist_ok=True)
    (run.folder / "records" / str(len(list(run.folder.glob("records/*"))))).touch()
    return {}


def starts_afresh(monkeypatch, **variables):
    """Whether a job with resume=false finds no earlier record, under these variables."""
    config = OmegaConf.to_container(
        OmegaConf.load(Path(deblur_torch.configs.__file__).with_name("config.yaml"))
    )
    config |= {
        "task": "tests.experiments.launch.test_scheduling.add_a_record",
        "resume": False,
        "hydra": None,
    }
    with monkeypatch.context() as patch:
        for name, value in variables.items():
            patch.setenv(name, value)
        job.execute(config, Path("run"), job.Origin())
    return len(list(Path("run").glob("records/*"))) == 1


def test_resume_false_discards_other_runs_but_not_a_requeued_job_s_own(monkeypatch):
    assert starts_afresh(monkeypatch, SLURM_JOB_ID="7")
    assert starts_afresh(monkeypatch, SLURM_JOB_ID="7")  # typed again in one allocation
    assert not starts_afresh(monkeypatch, SLURM_JOB_ID="7", SLURM_RESTART_COUNT="1")
    assert not starts_afresh(monkeypatch, SLURM_JOB_ID="7", SLURM_RESTART_COUNT="2")
    assert starts_afresh(monkeypatch, SLURM_JOB_ID="8", SLURM_RESTART_COUNT="3")
    assert starts_afresh(monkeypatch, DEBLUR_LAUNCH="a")
    assert not starts_afresh(monkeypatch, DEBLUR_LAUNCH="a")
    assert starts_afresh(monkeypatch, DEBLUR_LAUNCH="b")


@pytest.mark.parametrize(("step", "batch_size"), [("prepare", 1), ("process", 1), ("process", 2)])
def test_submitit_s_order_to_stop_is_no_failed_sample(step, batch_size, tmp_path):
    stop, calls = pytest.importorskip("submitit.core.utils").UncompletedJobError, []

    def interrupted(*arguments):
        calls.append(arguments)
        try:
            raise stop("timed-out too many times")
        except RuntimeError:
            raise ValueError("a reader took it for a damaged file") from None

    run = Run(tmp_path, batch_size=batch_size)
    with pytest.raises(stop):
        evaluate(run, datasets.folder("photos"), interrupted, interrupted if step == "prepare" else None)
    assert (len(calls), run.failures) == (1, [])
