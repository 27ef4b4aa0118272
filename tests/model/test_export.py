"""ONNX files, against onnxruntime."""

import sys

import onnx
import onnxruntime
import pytest
import torch
from torch import nn
from torch.nn import functional as F

from deblur_torch.deconvolution.border import UnknownBorder
from deblur_torch.deconvolution.tiles import Tiling, blend_tiles
from deblur_torch.model import Deblurrer
from deblur_torch.model.export import export_onnx
from deblur_torch.model.recording import record
from deblur_torch.ops import estimate_noise, resize
from deblur_torch.ops.constants import as_traced
from deblur_torch.ops.rotation import rotate
from tests.model.miniature import decibels, miniature, shaken_photo
from tests.samples import seeded


def run(model, image):
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    session = onnxruntime.InferenceSession(model, options)
    return torch.from_numpy(session.run(["restored"], {"image": image.numpy()})[0])


@torch.no_grad()
def test_onnxruntime_restores_the_same_picture(tmp_path, monkeypatch):
    model, photo, path = miniature(monkeypatch), shaken_photo(72, 90), tmp_path / "model.onnx"
    model.working_pixels, model.analyser.least_probability = 64 * 80, 1e-9  # so that every candidate counts
    export_onnx(model, path, photo.shape[2:])
    assert list(tmp_path.iterdir()) == [path]
    onnx.checker.check_model(path)
    restored = model(photo)
    assert decibels(run(path, photo), restored) > 55 > 40 > decibels(photo, restored)


def test_any_other_module_is_exported_in_eval_mode_and_left_as_it_is(tmp_path):
    network = nn.Sequential(
        nn.Conv2d(1, 4, 3, padding=1), nn.GELU(), nn.Dropout(), nn.Conv2d(4, 1, 1)
    ).double()
    export_onnx(network, tmp_path / "model.onnx", (9, 12), channels=1)
    assert network.training and network[0].weight.dtype == torch.float64
    assert len(list(tmp_path.iterdir())) == 1
    image = torch.rand(1, 1, 9, 12, generator=seeded())
    assert torch.allclose(run(tmp_path / "model.onnx", image), network.float().eval()(image), atol=1e-5)


def _filled_border(x):
    spectrum = torch.fft.rfft2(x)
    border = UnknownBorder((14, 15), x.shape[2:], 0.1 + spectrum.abs()[:, :1].sigmoid() / 2)
    return torch.fft.irfft2(border.fill(spectrum), s=x.shape[2:])


def _solved(x):
    matrix = x[0, :, :6, :6] + 3 * torch.eye(6).roll(1, 0)
    return torch.linalg.solve_ex(matrix * (1 - torch.eye(6)), x[0, :, 7, :6]).result


OPERATORS = {
    "odd transforms": lambda x: torch.fft.irfft2(torch.fft.rfft2(x, s=(19, 25)) * (1 + 2j), s=(19, 25)),
    "even transforms": lambda x: torch.view_as_real(
        torch.fft.rfft2(x, s=(18, 22), norm="ortho").conj() + x[..., :12]
    ),
    "border": _filled_border,
    "tiles": lambda x: blend_tiles(torch.sin, x, Tiling(12, (0, 6), 6), Tiling(21, (0,), 6)),
    "solve with zeros on the diagonal": _solved,
    "median with gaps": lambda x: estimate_noise(x, x[:, :1] > 0.3),
    "median of nothing": lambda x: estimate_noise(x, x[:, :1] > 2),
    "ranks": lambda x: x.kthvalue(5, 3).values + x.quantile(0.25, dim=3) + x.argmin(3),
    "ties": lambda x: (x * 3).round().sort(dim=3, stable=True).indices + (x * 3).round().argmax(3, True),
    "angles": lambda x: torch.atan2((x * 4 - 2).round(), (x.flip(3) * 4 - 2).floor()).cos(),
    "remainders": lambda x: (x * 700 - 350) % 180 + (x * 40 - 20).long() // 3 + (x * 40 - 20).long() % 7,
    "shrinking": lambda x: resize(x, (7, 10)),
    "shrinking one side": lambda x: resize(x, (7, 30)),
    "nearest": lambda x: F.interpolate(x, (41, 77)),
    "bicubic": lambda x: F.interpolate(x, (41, 77), mode="bicubic"),
    "rotation": lambda x: rotate(x, 100 * x[:, 0, 0, 0], (30, 30)),
    "ragged cells": lambda x: F.avg_pool2d(x, 4, ceil_mode=True) + F.max_pool2d(x, 4, ceil_mode=True),
    "padded windows": lambda x: F.avg_pool2d(x, 5, 1, 2) + F.avg_pool2d(x, 5, 1, 2, count_include_pad=False),
    "cutting and padding": lambda x: F.pad(x, (2, -3, -1, 4), value=-1),
    "rings": lambda x: x.new_zeros(1, 3, 18, 4).index_add(3, torch.arange(21) % 4, x),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_an_operator_gives_what_pytorch_gives(name):
    example, image = torch.rand(2, 1, 3, 18, 21, generator=seeded())
    with as_traced():
        model = record(OPERATORS[name], example, ("image", "restored"))
    found, expected = run(model.SerializeToString(), image), OPERATORS[name](image)
    torch.testing.assert_close(found, expected, atol=1e-4, rtol=1e-4)


def _written_through_a_view(image):
    valid = image[:, :1].clone()
    valid[..., :2].mul_(image.mean())
    return valid


@pytest.mark.parametrize(
    ("validity", "cause"),
    [
        (lambda image: image[:, :1] * image.mean().item(), "on the host"),
        (lambda image: image[:, :1] * image.mean().tolist(), "on the host"),
        (lambda image: image[:, :1].erfinv(), "erfinv"),
        (lambda image: torch.rand_like(image[:, :1]), "rand"),
        (_written_through_a_view, "another view"),
    ],
)
def test_a_part_that_the_file_could_not_follow_is_refused(tmp_path, validity, cause):
    model = Deblurrer(candidates={})
    del model.analyser.validity
    model.analyser.validity = validity
    with pytest.raises(ValueError, match=f"cannot be exported.*{cause}"):
        export_onnx(model, tmp_path / "model.onnx", (48, 48))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("package", ["onnx", "onnxscript"])
def test_a_missing_package_names_the_extra(tmp_path, monkeypatch, package):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ImportError, match=rf"needs {package}: .*deblur-torch\[export\]"):
        export_onnx(nn.Identity(), tmp_path / "model.onnx", (8, 8))


@pytest.mark.parametrize(
    ("size", "channels", "cause"), [((0, 8), 3, "size"), ((8,), 3, "size"), ((8, 8), 4, "channels")]
)
def test_a_bad_shape_is_refused(tmp_path, size, channels, cause):
    with pytest.raises(ValueError, match=f"{cause} must"):
        export_onnx(nn.Identity(), tmp_path / "model.onnx", size, channels)
