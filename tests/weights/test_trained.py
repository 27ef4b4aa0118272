"""A weights file says which model it holds, and cannot choose code to run."""

import sys
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file

from deblur_torch.weights import save_weights
from deblur_torch.weights.trained import load_model, save_model

SOURCE = """
import torch
from os import mkdir

class Net(torch.nn.Linear):
    pass
"""
MKDIR = {"_target_": "os.mkdir", "_args_": ["made"]}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    monkeypatch.delenv("DEBLUR_TRUST", raising=False)
    Path("my_trained_net.py").write_text(SOURCE)
    yield
    sys.modules.pop("my_trained_net", None)


def saved(description, tensors=None):
    save_model(
        Path("run/model.safetensors"), "model", tensors or {"weight": torch.full((1, 1), 3.0)}, description
    )
    return "run"


def test_nested_layers_are_built_and_filled():
    layer = {"_target_": "torch.nn.Linear", "in_features": 1, "out_features": 1, "bias": False}
    model = load_model(
        saved({"_target_": "torch.nn.Sequential", "_args_": [layer]}, {"0.weight": torch.eye(1) * 3})
    )
    assert (model(torch.tensor([2.0])).item(), model.training) == (6, False)


@pytest.mark.parametrize(
    "description",
    [
        MKDIR,
        {"_target_": "torch.nn.Identity", "unused": [{"deep": MKDIR}]},
        MKDIR | {"_target_": "deblur_torch.weights.trained.os.mkdir"},
        MKDIR | {"_target_": "deblur_torch.weights.trained.Path.mkdir"},
        {"_target_": "my_trained_net.Net"},
    ],
)
def test_other_code_is_neither_called_nor_imported(description):
    with pytest.raises(ValueError, match="may not choose the code that runs"):
        load_model(saved(description))
    assert not Path("made").exists() and "my_trained_net" not in sys.modules


def test_trust_covers_a_modules_own_classes_and_not_its_imports(monkeypatch):
    monkeypatch.setenv("DEBLUR_TRUST", "other, my_trained_net")
    model = load_model(saved({"_target_": "my_trained_net.Net", "_args_": [1, 1, False]}))
    assert (type(model).__name__, model.weight.item()) == ("Net", 3)
    with pytest.raises(ValueError, match="may not choose"):
        load_model(saved(MKDIR | {"_target_": "my_trained_net.mkdir"}))


def test_a_folder_of_format_1_is_built_from_its_config():
    folder = Path(__file__).parents[1] / "migrations/stored/70b8345/unet"
    torch.testing.assert_close(dict(load_model(folder).state_dict()), load_file(folder / "model.safetensors"))


def test_what_is_no_model_is_named():
    with pytest.raises(FileNotFoundError, match="holds no weights"):
        load_model(".")
    save_weights("judge.safetensors", "judge", {"weight": torch.ones(1)})
    with pytest.raises(ValueError, match="weights of the judge, which is no whole model"):
        load_model(".")
