from pathlib import Path

import onnxruntime
import pytest
import torch

from deblur_torch.model import Deblurrer
from deblur_torch.weights.trained import save_model


@pytest.fixture
def without_candidates(monkeypatch):
    monkeypatch.setattr(Deblurrer, "pretrained", lambda: Deblurrer(candidates={}))


def test_the_file_takes_photos_of_the_given_size(command, without_candidates):
    Path("model.onnx").write_text("older")
    finished = command("export", "model.onnx", "--size", 20, 30, "--grey", "--force")
    assert (finished.status, finished.errors) == (0, [])
    assert "20 pixels high and 30 wide" in finished.output and "wrote model.onnx" in finished.output
    assert onnxruntime.InferenceSession("model.onnx").get_inputs()[0].shape == [1, 1, 20, 30]


def test_a_given_model_is_the_one_that_is_written(command):
    network = torch.nn.Conv2d(3, 3, 1)
    description = {"_target_": "torch.nn.Conv2d", "_args_": [3, 3, 1]}
    save_model(Path("run/model.safetensors"), "model", network.state_dict(), description)
    assert command("export", "model.onnx", "--size", 16, 16, "--model", "run").status == 0
    image = torch.rand(1, 3, 16, 16)
    found = onnxruntime.InferenceSession("model.onnx").run(None, {"image": image.numpy()})[0]
    assert torch.allclose(torch.from_numpy(found), network(image), atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ("kept.onnx --size 8 8", 1, "add --force"),
        ("kept.onnx --size 8 8 --force --model kept.onnx", 1, "would replace an input"),
        ("photo.png --size 8 8 --force", 2, "does not end in .onnx"),
        ("new.onnx --size 8 8 --model absent", 1, "absent"),
        ("new.onnx --size 8 0", 2, "not a number of pixels"),
        ("new.onnx", 2, "--size"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(command, arguments, status, cause):
    Path("kept.onnx").write_text("older")
    finished = command("export", *arguments.split())
    assert (finished.status, finished.output) == (status, "") and cause in finished.errors[-1]
    assert Path("kept.onnx").read_text() == "older" and not Path("new.onnx").exists()
