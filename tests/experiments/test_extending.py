"""The worked examples of docs/extending.md, with the files and commands exactly as printed."""

import re
import shlex
from pathlib import Path

import pytest
import torch

from deblur_torch.experiments import datasets
from deblur_torch.experiments.launch import main
from deblur_torch.io import write_image
from deblur_torch.ops import convolve
from tests.experiments.toy import read_metrics

PAGE = (Path(__file__).parents[2] / "docs/extending.md").read_text("utf-8")
FILES = re.findall(r"```(?:python|yaml)\n((?:#[^\n]*\n)?# (mine/\S+)\n.*?)```", PAGE, re.DOTALL)
COMMANDS = re.findall(r"^deblur-torch run (.*)", PAGE.replace("\\\n", ""), re.MULTILINE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    for text, name in FILES:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "kernel.txt").write_text("1 1 1 1 1\n")
    for sample in datasets.bundled(["astronaut", "camera"], crop=64):
        write_image(folder / f"sharp/{sample.name}.png", sample["sharp"])
        write_image(folder / f"blurred/{sample.name}.png", convolve(sample["sharp"], torch.ones(1, 5) / 5))
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_of_the_page(command, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(folder)
    # The model is slow, so it gets one photo, and its cost is counted only where no part is swapped.
    shorter = ["limit=1"] * ("pipeline=default" in command) + ["count_cost=false"] * ("@pipeline" in command)
    assert (
        main([*shlex.split(command), *shorter, f"hydra.run.dir={tmp_path}", f"hydra.sweep.dir={tmp_path}"])
        == 0
    )
    results = [read_metrics(path.parent) for path in tmp_path.rglob("metrics.json")]
    assert results
    assert all(None not in metrics.values() for metrics in results)
    if "experiment=evaluate" in command:
        assert ("psnr" in results[0]) == ("data.sharp" in command)
        assert all(metrics.get("gain", 2) > 1 for metrics in results)
