"""Checkpoints of published architectures. The weights are random, and nothing is downloaded."""

import sys
from functools import partial
from pathlib import Path

import pytest
import torch
from safetensors.torch import save_file
from torch import nn

from deblur_torch.weights.checkpoints import load_checkpoint
from tests.architectures import miniature, saved
from tests.contract.case import photos

spandrel = pytest.importorskip("spandrel")
hub = pytest.importorskip("huggingface_hub")
IMAGE = photos(2, 3, (21, 30), torch.float32)


@pytest.mark.parametrize("name", ["NAFNet", "FFTformer", "Uformer", "DRUNet", "Restormer", "MPRNet"])
def test_a_published_architecture_gives_what_spandrel_itself_gives(name, tmp_path):
    saved(name, tmp_path / "net.pth")
    network = load_checkpoint(tmp_path / "net.pth")
    registry = spandrel.MAIN_REGISTRY.copy()
    registry.add(*pytest.importorskip("spandrel_extra_arches").EXTRA_REGISTRY, ignore_duplicates=True)
    reference = spandrel.ModelLoader(registry=registry).load_from_file(tmp_path / "net.pth")
    image = photos(1, 3, (70, 75), torch.float32) if name == "Uformer" else IMAGE
    output = network(image)
    assert (network.name, network.training, output.requires_grad) == (name, False, True)
    torch.testing.assert_close(output.clamp(0, 1), torch.cat([reference(one) for one in image.split(1)]))


def test_channels_and_noise_levels_reach_a_denoiser_as_it_was_trained(tmp_path):
    image, levels = IMAGE[..., :16, :24], torch.tensor([0.02, 0.3])
    maps = levels.view(2, 1, 1, 1).expand(2, 1, 16, 24)
    grey, colour = saved("grey DRUNet", tmp_path / "grey"), saved("DRUNet", tmp_path / "colour")
    by_channel = torch.cat([grey(torch.cat([plane, maps], 1)) for plane in image.split(1, 1)], 1)
    torch.testing.assert_close(load_checkpoint(tmp_path / "grey")(image, levels), by_channel)
    as_colour = colour(torch.cat([image[:, [0, 0, 0]], maps], 1)).mean(1, keepdim=True)
    torch.testing.assert_close(load_checkpoint(tmp_path / "colour")(image[:, :1], levels), as_colour)


def test_the_usual_containers_open_whatever_the_file_is_called(tmp_path):
    network = miniature("NAFNet")
    state = network.state_dict()
    zeros = {key: 0 * value for key, value in state.items()}
    save_file(state, tmp_path / "a.bin")
    torch.save({"epoch": 3, "state_dict": {f"module.{k}": v for k, v in state.items()}}, tmp_path / "b.pt")
    torch.save({"params": zeros, "params_ema": state}, tmp_path / "c", _use_new_zipfile_serialization=False)
    for path in tmp_path.iterdir():
        blank = miniature("NAFNet")
        blank.load_state_dict(zeros)
        for architecture in (None, blank):
            torch.testing.assert_close(load_checkpoint(path, architecture)(IMAGE), network(IMAGE))


class Touches:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.filterwarnings("ignore")
def test_pickled_code_is_never_run(tmp_path):
    torch.save({"params": Touches(tmp_path / "ran")}, tmp_path / "code.pth")
    torch.save(nn.Conv2d(3, 3, 1), tmp_path / "module.pth")
    torch.jit.trace(nn.Conv2d(3, 3, 1), IMAGE).save(tmp_path / "script.pt")
    for name in ("code.pth", "module.pth", "script.pt"):
        with pytest.raises(ValueError, match="never loaded"):
            load_checkpoint(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_other_files_are_refused_with_the_cause(tmp_path):
    saved("enlarger", tmp_path / "enlarger")
    state = miniature("NAFNet").state_dict()
    save_file(state, tmp_path / "newer", {"model": "model", "format_version": "99"})
    torch.save(state | {"ending.bias": torch.ones(7)}, tmp_path / "variant")
    torch.save(nn.Conv2d(3, 3, 1).state_dict(), tmp_path / "unknown")
    torch.save(torch.ones(3), tmp_path / "tensor")
    (tmp_path / "cut").write_bytes((tmp_path / "unknown").read_bytes()[:200])
    (tmp_path / "empty").touch()
    causes = {
        "enlarger": "scale 2",
        "newer": "version 99",
        "variant": "differs from",
        "missing": "no such file",
    }
    causes |= {
        "unknown": "no architecture",
        "tensor": "no named",
        "cut": "is truncated",
        "empty": "ends early",
    }
    for name, cause in causes.items():
        with pytest.raises((ValueError, OSError), match=f"{name}: .*{cause}"):
            load_checkpoint(tmp_path / name)
    with pytest.raises(ValueError, match="does not fit"):
        load_checkpoint(tmp_path / "unknown", nn.Conv2d(3, 3, 3))


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    saved("Restormer", tmp_path / "net")
    for package, extra in {"spandrel_extra_arches": "research-networks", "spandrel": "networks"}.items():
        monkeypatch.setitem(sys.modules, package, None)
        with pytest.raises((ValueError, ImportError), match=rf"\[{extra}\]"):
            load_checkpoint(tmp_path / "net")


def test_a_repository_is_read_through_hugging_face_s_cache(tmp_path, monkeypatch):
    repository, files = tmp_path / "models--lab--deblur", ["README.md", "gopro/net.pth"]
    (repository / "refs").mkdir(parents=True)
    for revision, commit, name in (("main", "a" * 40, "NAFNet"), ("v1", "b" * 40, "DRUNet")):
        (repository / "refs" / revision).write_text(commit)
        (repository / "snapshots" / commit / "gopro").mkdir(parents=True)
        saved(name, repository / "snapshots" / commit / files[1])
    offline = partial(hub.hf_hub_download, cache_dir=tmp_path, local_files_only=True, token=False)
    monkeypatch.setattr(hub, "hf_hub_download", offline)
    monkeypatch.setattr(hub, "list_repo_files", lambda repository, revision: files)

    assert load_checkpoint("hf://lab/deblur/gopro/net.pth").name == "NAFNet"
    assert load_checkpoint(Path("hf://lab/deblur@v1/gopro/net.pth")).name == "DRUNet"
    assert load_checkpoint("hf://lab/deblur").name == "NAFNet"
    files.append("hide.safetensors")
    causes = {"lab/deblur": "gopro/net.pth, hide", "lab/deblur/no.pth": "cannot be fetched", "lab": "OWNER"}
    for address, cause in causes.items():
        with pytest.raises((ValueError, OSError), match=cause):
            load_checkpoint(f"hf://{address}")
