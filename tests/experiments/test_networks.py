"""A user's modules, functions and checkpoints as the stages of experiments."""

import pytest
import torch
from torch import nn

from deblur_torch.experiments.framework.tasks import bind_task
from deblur_torch.experiments.launch import main
from deblur_torch.io import read_image
from deblur_torch.metrics import psnr
from tests.architectures import saved
from tests.devices import SimulatedDevice
from tests.experiments.toy import read_metrics, write_photos

SOURCE = """
from torch import nn

class Halve(nn.Module):
    def __init__(self):
        super().__init__()
        self.dropout = nn.Dropout()

    def forward(self, image, kernel=None):
        return self.dropout(image) / 2

def halve(image, by=2):
    return image / by

def build():
    return Halve()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_photos(tmp_path / "photos", ["a"])
    (tmp_path / "halving.py").write_text(SOURCE)


def measured(*arguments):
    assert main([*arguments, "--config-dir=.", "hydra.run.dir=run", "resume=false"]) == 0
    return read_metrics("run")


def on_pairs(*arguments):
    return measured("experiment=evaluate", "data.sharp=photos", "data.blurred=photos", *arguments)["psnr"]


@pytest.mark.parametrize(
    ("group", "target"),
    [("pipeline", "Halve"), ("pipeline", "halve"), ("pipeline", "build"), ("deconvolver", "Halve")],
)
def test_a_plain_target_is_a_stage_and_runs_without_dropout(group, target, tmp_path):
    (tmp_path / group).mkdir()
    (tmp_path / group / "mine.yaml").write_text(f"_target_: halving.{target}")
    (tmp_path / "kernel.txt").write_text("1 1 1\n")
    image = read_image("photos/a.png")
    wanted = pytest.approx(psnr(image / 2, image).item())
    assert on_pairs(f"{group}=mine", "data.kernel=kernel.txt") == wanted
    if target == "halve":
        no_harm = measured("experiment=no_harm", "data=folder", "data.sharp=photos", "pipeline=mine")
        assert no_harm["worst_psnr"] == wanted


def test_a_checkpoint_is_a_pipeline(capsys):
    image = read_image("photos/a.png")
    wanted = psnr(saved("NAFNet", "net.pth")(image).clamp(0, 1), image).item()
    assert on_pairs("pipeline=checkpoint", "pipeline.path=net.pth") == pytest.approx(wanted)
    assert "iou" in measured("experiment=demo", "pipeline=checkpoint", "pipeline.path=net.pth")
    assert main(["experiment=demo", "pipeline=checkpoint"]) == 1
    assert "name the checkpoint" in capsys.readouterr().err


def stages_of(run, pipeline, deconvolver):
    return pipeline, deconvolver


def test_modules_inside_a_stage_go_to_the_device():
    layer = {"_target_": "torch.nn.BatchNorm2d", "num_features": 3}
    nested = {"_target_": "builtins.dict", "_partial_": True, "terms": [layer]}
    config = {"task": "tests.experiments.test_networks.stages_of", "pipeline": layer, "deconvolver": nested}
    with SimulatedDevice() as cuda, torch.no_grad():
        pipeline, deconvolver = bind_task(config, cuda.device)(None)
        (inner,) = deconvolver()["terms"]
        assert isinstance(inner, nn.Module) and inner.weight.is_cuda and not inner.training
        assert pipeline(torch.rand(1, 3, 4, 4, device=cuda.device)).image.is_cuda
