import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from filelock import FileLock
from omegaconf import OmegaConf

import deblur_torch
from deblur_torch.experiments.launch import main
from deblur_torch.io import read_image
from tests.experiments.toy import TOY, read_csv, read_events, read_json, read_metrics, run_toy


def test_a_run_leaves_its_config_figures_pictures_and_provenance():
    assert run_toy("seed=3", "log_images=1") == 0
    (folder,) = Path("outputs/toy").iterdir()
    assert OmegaConf.load(folder / "config.yaml").seed == 3
    assert "${" not in (folder / "config.yaml").read_text()
    rows = read_csv(folder, "per_image.csv")
    assert [row["name"] for row in rows] == list("abcde")
    assert read_metrics(folder)["psnr"] == pytest.approx(sum(float(row["psnr"]) for row in rows) / 5)
    assert read_metrics(folder)["psnr"] == pytest.approx(20, abs=0.3)
    assert read_image(folder / "restorations/b.png").shape == (1, 3, 16, 20)
    assert read_events(folder).Tags()["images"] == [
        f"Example a/{role}" for role in ("1 input", "2 restoration", "3 truth")
    ]
    record = read_json(folder, "run.json")
    assert (record["status"], record["seed"], record["device"]) == ("finished", 3, "cpu")
    assert record["versions"]["deblur-torch"] == deblur_torch.__version__
    if (Path(deblur_torch.__file__).parents[1] / ".git").exists():
        assert len(record["commit"].removesuffix("-dirty")) == 40
    assert {read_json(path)["format_version"] for path in folder.rglob("*.json")} == {2}


def test_the_seed_alone_decides_the_figures_and_quick_runs_do_not_collide():
    for arguments in (["seed=1"], ["seed=1", "batch_size=3"], ["seed=2"]):
        assert run_toy(*arguments) == 0
    first, batched, other = (read_metrics(folder) for folder in sorted(Path("outputs/toy").iterdir()))
    assert batched == pytest.approx(first, abs=1e-5)
    assert other["psnr"] != pytest.approx(first["psnr"], abs=1e-3)


def test_an_unreadable_image_is_recorded_and_tried_again_on_resuming(capsys):
    whole = Path("photos/c.png").read_bytes()
    Path("photos/c.png").write_bytes(whole[:50])
    assert run_toy("hydra.run.dir=run", "diary=diary") == 1
    assert [row["name"] for row in read_csv("run/per_image.csv")] == list("abde")
    (failure,) = read_csv("run/failures.csv")
    assert (failure["name"], failure["step"]) == ("c", "read")
    assert "c.png" in failure["error"]
    assert "Traceback" not in "".join(capsys.readouterr())

    Path("photos/c.png").write_bytes(whole)
    assert main(["resume=run"]) == 0
    assert Path("diary").read_text().split() == list("abdec")
    assert not Path("run/failures.csv").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_run_resumes_without_redoing_finished_images():
    command = [sys.executable, "-m", "deblur_torch.experiments", *TOY, "hydra.run.dir=run", "diary=diary"]
    Path("kill at d").touch()
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
    assert sorted(path.name for path in Path("run/restorations").iterdir()) == ["a.png", "b.png", "c.png"]
    assert not Path("run/metrics.json").exists()

    Path("kill at d").unlink()
    Path("run/restorations/.partial-0.png").write_bytes(b"cut short")
    assert main(["resume=run"]) == 0
    assert Path("diary").read_text().split() == list("abcde")
    assert not list(Path("run").rglob(".partial*"))
    assert run_toy("hydra.run.dir=unbroken") == 0
    assert read_metrics("run") == read_metrics("unbroken")


def test_a_time_limit_stops_a_run_where_it_can_go_on():
    assert run_toy("hydra.run.dir=run", "time_limit=0") == 0
    assert read_json("run/run.json")["status"] == "stopped"
    assert len(list(Path("run/records").iterdir())) == 1
    assert main(["resume=run"]) == 0
    assert len(read_csv("run/per_image.csv")) == 5


def test_another_runs_folder_is_refused_unless_given_up(capsys):
    assert run_toy("hydra.run.dir=run") == 0
    before = {path: path.read_bytes() for path in Path("run").rglob("*.*")}
    assert run_toy("hydra.run.dir=run", "gain=0.5") == 1
    assert "gain=1.0, not 0.5" in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in Path("run").rglob("*.*")}
    assert run_toy("hydra.run.dir=run", "gain=0.5", "limit=2", "resume=false") == 0
    assert len(list(Path("run/restorations").iterdir())) == 2


def test_files_that_no_run_wrote_are_kept(capsys):
    Path("config.yaml").write_text("mine")
    assert run_toy("hydra.run.dir=.", "resume=false") == 1
    assert "in the way" in capsys.readouterr().err
    assert Path("config.yaml").read_text() == "mine"


def test_a_folder_in_use_is_refused(capsys):
    Path("run").mkdir()
    with FileLock("run/.lock"):
        assert run_toy("hydra.run.dir=run") == 1
    assert "in use" in capsys.readouterr().err


def test_a_run_of_a_later_format_is_refused(capsys):
    Path("run").mkdir()
    Path("run/run.json").write_text('{"format_version": 99}')
    assert main(["resume=run"]) == 1
    assert "format version 99" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["experiment=toi"], "Did you mean toy?"),
        (["gian=2"], "Did you mean gain?"),
        (["data.shrap=x"], "Did you mean sharp?"),
        (["data=kodac"], "Did you mean kodak?"),
        (["-m", "data=folder,kodac"], "Did you mean kodak?"),
        (["--config-name", "mine"], "--config-dir FOLDER"),
        (["dta=kodak"], "Did you mean data?"),
        (["+gian=2"], "nothing reads 'gian'. Did you mean gain?"),
        (["++sede=2"], "Did you mean seed?"),
        (["+ema.decay=0.9"], "nothing reads 'ema'"),
        (["+model=unet"], "nothing reads 'model'"),
        (["+data@valid=bundled"], "nothing reads 'valid'"),
        (["+data.shrap=x"], "no parameter 'shrap'. Did you mean sharp?"),
        (["-m", "+gian=1,2"], "Did you mean gain?"),
        (["experiment=tune", "+schedule.warmpu=0"], "Did you mean warmup?"),
        (["gain=1,2"], "add -m"),
        (["diary=é"], "quote it"),
        (["kodak"], "experiment=kodak"),
        (["deconvolver=wiener"], "does not use a deconvolver"),
        (["limit=0"], "limit must be a whole number"),
        (["shard=2", "shards=2"], "under shards=2"),
        (["device=gpu"], "unknown device"),
        (["data.sharp=nowhere"], "nowhere: no such file"),
        (["hydra.run.dir=photos/a.png/run"], "photos/a.png"),
        (["resume=photos"], "no run or sweep"),
        (["merge=photos"], "no shards"),
        (["experiment=evaluate", "+deconvolver.wieght=1", "data.sharp=photos"], "no parameter 'wieght'"),
        pytest.param(
            ["device=cuda"],
            "no CUDA GPU",
            marks=pytest.mark.skipif(torch.cuda.is_available(), reason="has a GPU"),
        ),
    ],
)
def test_a_mistake_gets_a_short_message(arguments, message, capsys):
    assert run_toy(*arguments) == 1
    output = capsys.readouterr().err
    assert message in output
    assert len(output.splitlines()) <= 2


def test_an_added_key_that_something_reads_is_kept_and_an_unread_one_leaves_no_folder():
    assert run_toy("+gian=2") == 1
    assert not Path("outputs").exists()
    added = ["+half=0.5", "gain=${half}", "+tag=mine", "hydra.run.dir=run_${tag}", "++seed=1", "limit=1"]
    assert run_toy(*added, "+distributed=false", "++data.mask=null") == 0
    assert OmegaConf.load("run_mine/config.yaml").gain == 0.5


def test_help_and_typos_are_answered_without_torch():
    script = (
        "import sys; from deblur_torch.experiments.launch import main;"
        "assert [main(['--help']), main(['seed=1']), main(['experiment=kodac'])] == [0, 1, 1];"
        "assert 'torch' not in sys.modules"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "Any method on your own images" in result.stdout
    assert "choose an experiment" in result.stderr


def test_showing_a_config_runs_nothing(capsys):
    assert run_toy("--cfg", "job", "gain=3") == 0
    assert "gain: 3" in capsys.readouterr().out
    assert not Path("outputs").exists()


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_a_gpu_gives_the_figures_of_the_cpu():
    for device in ("cpu", "cuda"):
        assert run_toy(f"device={device}", f"hydra.run.dir={device}") == 0
    assert read_metrics("cuda") == pytest.approx(read_metrics("cpu"), abs=1e-3)
    assert read_json("cuda/run.json")["device"] == "cuda:0"
