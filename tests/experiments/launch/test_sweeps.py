import os
from pathlib import Path

import pytest
import torch
from omegaconf import OmegaConf
from tensorboard.plugins.hparams import metadata

from deblur_torch.experiments.framework.job import _new_run
from deblur_torch.experiments.launch import main
from tests.experiments.toy import read_csv, read_events, read_json, read_metrics, run_toy


def jobs(folder="sweep"):
    return sorted(path.parent for path in Path(folder).glob("*/run.json"))


def sweep(*arguments):
    return run_toy("-m", "hydra.sweep.dir=sweep", *arguments)


def figures(folder):
    return [(row["name"], row["psnr"]) for row in read_csv(folder, "per_image.csv")]


def test_each_job_is_one_tensorboard_run_named_for_what_differs():
    assert sweep("gain=0.5,1.0", "limit=2") == 0
    assert [job.name for job in jobs()] == ["00_gain=0.5", "01_gain=1.0"]
    assert {path.parent for path in Path("sweep").rglob("events.*")} == set(jobs())
    for job, gain in zip(jobs(), (0.5, 1.0), strict=True):
        events = read_events(job)
        content = events.PluginTagToContent("hparams")[metadata.SESSION_START_INFO_TAG]
        values = metadata.parse_session_start_info_plugin_data(content).hparams
        assert (values["gain"].number_value, values["experiment"].string_value) == (gain, "toy")
        assert events.Scalars("Final objective/psnr")[-1].value == pytest.approx(read_metrics(job)["psnr"])


def test_a_failed_job_is_recorded_and_the_others_finish(capsys):
    assert sweep("gain=-1,1") == 1
    failed, finished = jobs()
    assert read_json(failed, "run.json")["error"] == "the gain is negative"
    assert "Traceback" in (failed / "run.log").read_text()
    assert "psnr" in read_metrics(finished)
    assert "Traceback" not in "".join(capsys.readouterr())


def test_a_sweep_resumes():
    assert sweep("gain=0.5,1", "limit=2", "time_limit=0", "diary=diary") == 0
    assert main(["resume=sweep"]) == 0
    assert Path("diary").read_text().split() == list("aabb")
    assert [len(figures(job)) for job in jobs()] == [2, 2]


def test_merged_shards_equal_the_single_run():
    assert run_toy("hydra.run.dir=single", "gain=0.5") == 0
    assert sweep("shards=2", "gain=0.5,1", "diary=diary") == 0
    merged = Path("sweep/merged_00_gain=0.5")
    assert read_metrics(merged) == read_metrics("single")
    assert figures(merged) == figures("single")
    assert (merged / "restorations/d.png").read_bytes() == Path("single/restorations/d.png").read_bytes()
    assert len(Path("diary").read_text().split()) == 10


def test_shards_started_apart_merge_once_all_are_there(capsys):
    for shard in range(3):
        if shard == 2:
            assert main(["merge=parts"]) == 1
            assert "unfinished: [2]" in capsys.readouterr().out
        assert run_toy("limit=2", "shards=3", f"shard={shard}", f"hydra.run.dir=parts/{shard}") == 0
    assert main(["merge=parts"]) == 0
    assert [name for name, _ in figures("parts/merged")] == ["a", "b"]


def test_optuna_maximises_the_objective_past_failed_trials():
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper")
    sweep("hydra/sweeper=optuna", "hydra.sweeper.n_trials=5", "gain=interval(-1.3,1)", "limit=1")
    finished = [job for job in jobs() if (job / "metrics.json").exists()]
    assert 2 <= len(finished) < len(jobs()) == 5
    best = OmegaConf.load("sweep/optimization_results.yaml").best_value
    assert best == max(read_metrics(job)["psnr"] for job in finished)


def test_a_ready_sweep_runs_its_grid():
    Path("kernel.txt").write_text("1 2 1")
    own_data = ["data=folder", "data.sharp=photos", "kernel=kernel.txt", "limit=1"]
    assert main(["sweep=reblur", *own_data, "hydra.sweep.dir=sweep"]) == 0
    assert [job.name for job in jobs()] == [
        "00_reblur_weight=0",
        "01_reblur_weight=0.02857",
        "02_reblur_weight=0.2857",
    ]
    assert len({read_metrics(job)["psnr"] for job in jobs()}) == 3


@pytest.mark.parametrize(
    ("plugin", "arguments"),
    [
        ("hydra_joblib_launcher", ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]),
        ("hydra_submitit_launcher", ["hydra/launcher=submitit_local"]),
    ],
)
def test_a_launcher_runs_shards_in_other_processes(plugin, arguments):
    pytest.importorskip(f"hydra_plugins.{plugin}")
    assert run_toy("hydra.run.dir=single") == 0
    assert run_toy("-m", "hydra.sweep.dir=é [a], b", "shards=2", *arguments) == 0
    assert [job.name for job in jobs("é [a], b")] == ["00_shard=0", "01_shard=1", "merged"]
    assert read_metrics("é [a], b/merged") == read_metrics("single")
    assert str(os.getpid()) not in {row["process"] for row in read_csv("é [a], b/merged/per_image.csv")}


def test_the_slurm_launcher_asks_for_one_gpu_a_job(capsys):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    assert run_toy("hydra/launcher=submitit_slurm", "--cfg", "hydra") == 0
    assert "gpus_per_node: 1" in capsys.readouterr().out


@pytest.mark.parametrize("device", ["auto", "cuda"])
def test_workers_take_the_gpus_in_turn(device, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.cuda, "set_device", lambda device: None)
    monkeypatch.setattr(torch, "zeros", lambda *sizes, device: torch.empty(*sizes))
    config = {"device": device, "batch_size": "auto", "seed": 0, "shard": 0, "shards": 1, "log_images": 0}
    config |= {"limit": None, "time_limit": None, "save_images": False}
    runs = [_new_run(config, Path(), number) for number in range(3)]
    assert [(str(run.device), run.batch_size) for run in runs] == [
        ("cuda:0", 8),
        ("cuda:1", 8),
        ("cuda:0", 8),
    ]
