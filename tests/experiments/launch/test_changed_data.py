"""Resuming on data that has changed."""

import shutil
from pathlib import Path

import pytest
import torch

from deblur_torch.experiments.datasets import Dataset, Entry
from deblur_torch.experiments.framework import Outcome, Run, evaluate
from deblur_torch.experiments.framework.fingerprints import watched
from deblur_torch.experiments.launch import main
from deblur_torch.io import read_image, write_image
from tests.experiments.toy import read_metrics, run_toy


def test_a_changed_photo_is_measured_again_and_a_copied_one_is_not(capsys):
    assert run_toy("hydra.run.dir=run", "diary=diary", "gain=0.5") == 0
    shutil.move("photos", "originals")
    shutil.copytree("originals", "photos", copy_function=shutil.copyfile)
    image = read_image("photos/b.png")
    image[0, 0, 3, 3] = 1 - image[0, 0, 3, 3].round()
    write_image("photos/b.png", image)
    with Path("run/inputs.jsonl").open("a") as file:
        file.write('\n["data", "cut sho')
    assert main(["resume=run"]) == 0
    assert "has changed since this run began. Measuring again: b\n" in capsys.readouterr().err
    assert main(["resume=run"]) == 0
    assert "changed" not in capsys.readouterr().err
    assert Path("diary").read_text().split() == list("abcdeb")
    assert run_toy("hydra.run.dir=fresh", "gain=0.5") == 0
    assert read_metrics("run") == read_metrics("fresh")


def test_added_and_removed_photos_are_named_as_a_change(capsys):
    assert run_toy("hydra.run.dir=run") == 0
    Path("photos/a.png").rename("photos/z.png")
    assert main(["resume=run"]) == 0
    assert "added or removed" in capsys.readouterr().err


def constants(**values):
    return Dataset([Entry(name, lambda x=x: {"x": torch.tensor([x])}) for name, x in values.items()])


def measure(folder, data, kernels, config=None):
    sets = watched(folder, config or {}, {"data": data, "kernels": kernels})
    offset = sets["kernels"][0]["x"]
    rows = evaluate(
        Run(folder), sets["data"].crossed(n=[1, 2]), lambda batch: Outcome({"y": batch["x"] + offset})
    )
    return [row["y"] for row in rows]


def test_each_condition_of_a_changed_sample_is_measured_again(tmp_path):
    assert measure(tmp_path, constants(a=1, b=2), constants(k=10)) == [11, 11, 12, 12]
    assert measure(tmp_path, constants(a=1, b=5), constants(k=10)) == [11, 11, 15, 15]


def test_a_change_that_all_results_depend_on_is_refused_until_it_is_undone(tmp_path):
    config = {"pipeline": {"path": "net.pt"}}
    Path("net.pt").write_bytes(b"first")
    measure(tmp_path, constants(a=1), constants(k=10), config)
    with pytest.raises(FileExistsError, match=r"has changed.*kernels k"):
        measure(tmp_path, constants(a=1), constants(k=20), config)
    Path("net.pt").write_bytes(b"other")
    with pytest.raises(FileExistsError, match=r"has changed.*pipeline\.path"):
        measure(tmp_path, constants(a=1), constants(k=10), config)
    Path("net.pt").write_bytes(b"first")
    assert measure(tmp_path, constants(a=1), constants(k=10), config) == [11, 11]


def test_a_training_goes_on_and_says_so(capsys):
    small = ["model.widths=[4]", "crop=16", "blur.size=3", "workers=0", "schedule.steps=2", "log_images=0"]
    assert main(["experiment=train", "data.sharp=photos", *small, "time_limit=0", "hydra.run.dir=run"]) == 0
    shutil.copyfile("photos/a.png", "photos/e.png")
    assert main(["resume=run", "schedule.steps=3"]) == 0
    assert "has changed since this training began: e" in capsys.readouterr().err
    assert torch.load("run/checkpoint.pt")["step"] == 3
