"""Checkpoints of published architectures. The weights are random, and nothing is downloaded."""

import sys
from pathlib import Path

import pytest
import torch
from safetensors.torch import save_file
from torch import nn
from torch.nn import functional as F

from deblur_torch.weights.checkpoints import load_checkpoint
from deblur_torch.weights.local_pooling import LocalMean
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


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """Hugging Face is offline, and ``cache(...)`` puts a checkpoint into its cache."""
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr("huggingface_hub.utils._cache_manager.HF_HUB_CACHE", str(tmp_path), raising=False)

    def add(kind, revision, digit, name):
        repository = tmp_path / f"{kind}--lab--deblur"
        reference, file = (
            repository / "refs" / revision,
            repository / "snapshots" / (digit * 40) / "a/net.pth",
        )
        for path in (reference, file):
            path.parent.mkdir(parents=True, exist_ok=True)
        reference.write_text(digit * 40)
        saved(name, file)

    return add


def test_cached_repositories_of_each_type_and_revision_open_offline(cache):
    cache("models", "main", "a", "NAFNet")
    cache("models", "refs/pr/1", "b", "DRUNet")
    cache("spaces", "main", "c", "DRUNet")
    addresses = {"lab/deblur": "NAFNet", "lab/deblur@refs/pr/1": "DRUNet", "spaces/lab/deblur": "DRUNet"}
    for address, name in (addresses | {f"lab/deblur@{'b' * 40}": "DRUNet"}).items():
        for source in (f"hf://{address}", Path(f"hf://{address}/a/net.pth")):
            assert load_checkpoint(source).name == name


def test_an_address_that_names_no_one_checkpoint_is_refused(cache, monkeypatch):
    cache("models", "main", "a", "NAFNet")
    causes = dict.fromkeys(["lab/other", "lab/deblur@v2", "lab/deblur/no.pth"], "cannot be fetched")
    for address, cause in (causes | {"lab": "OWNER", "buckets/lab/deblur/a": "bucket"}).items():
        with pytest.raises((ValueError, OSError), match=cause):
            load_checkpoint(f"hf://{address}")
    monkeypatch.setattr(hub, "list_repo_files", lambda *_, **__: ["README.md", "a/net.pth", "b.safetensors"])
    with pytest.raises(ValueError, match=r"a/net\.pth, b\.safetensors"):
        load_checkpoint("hf://lab/deblur")


class SlidingMean(nn.Module):
    """The definition: the mean of each window that fits, and at the borders that of the nearest one."""

    def forward(self, features):
        rows, columns = (min(384 * features.shape[3] // 480, side) for side in features.shape[2:])
        means = F.avg_pool2d(features, (rows, columns), 1)
        return F.pad(means, ((columns - 1) // 2, columns // 2, (rows - 1) // 2, rows // 2), "replicate")


@torch.no_grad()
def test_nafnet_pools_over_384_pixels_at_test_time_and_globally_in_training(tmp_path):
    plain = miniature("NAFNet")
    blocks = [module for module in plain.modules() if hasattr(module, "sca")]
    for block in blocks:
        block.beta.fill_(30)  # untrained blocks change nothing
    torch.save(plain.state_dict(), tmp_path / "net.pth")
    network, image = load_checkpoint(tmp_path / "net.pth"), photos(1, 3, (12, 480), torch.float32)
    whole = plain(image)
    for block in blocks:
        block.sca[0] = SlidingMean()
    torch.testing.assert_close(network(image), plain(image), atol=1e-5, rtol=0)
    torch.testing.assert_close(network.train()(image), whole, atol=1e-5, rtol=0)
    assert (whole - plain(image)).abs().max() > 1e-3


def test_a_local_mean_slides_along_both_axes():
    features = photos(2, 3, (9, 11))
    means = F.pad(F.avg_pool2d(features, 4, 1), (1, 2, 1, 2), "replicate")
    torch.testing.assert_close(LocalMean(4).eval()(features), means)
