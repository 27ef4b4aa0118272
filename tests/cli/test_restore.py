import io
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image
from scipy import ndimage
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

from deblur_torch import read_kernel
from deblur_torch.cli.findings import before_and_after, describe
from deblur_torch.cli.progress import solver_bar
from deblur_torch.ops import Iteration
from deblur_torch.pipelines import Region, Restoration


def pixels(path):
    return np.asarray(Image.open(path))


def psnr(path):
    return peak_signal_noise_ratio(pixels("sharp.png"), pixels(path))


@pytest.mark.parametrize("method", ["default", "wiener"])
def test_known_kernel_sharpens(command, method):
    finished = command(
        "restore",
        "photo.png",
        "-o",
        "out.png",
        "--kernel",
        "kernel.txt",
        "--mode",
        "camera",
        "--method",
        method,
    )
    assert (finished.status, finished.errors) == (0, [])
    assert "restored" in finished.output
    assert psnr("out.png") > psnr("photo.png") + 2


def test_report_holds_every_part_and_its_kernel_can_be_reused(command):
    arguments = ("restore", "photo.png", "--kernel", "kernel.txt", "--mode", "camera", "--report", "report")
    assert command(*arguments, "-o", "out.png").status == 0
    findings = json.loads(Path("report/photo-report.json").read_text())
    (region,) = findings["regions"]
    assert (findings["scene"], region["restored"]) == ("camera", True)
    assert pixels("report/photo-map.png").shape == pixels("report/photo-mask.png").shape == (96, 128)
    np.testing.assert_array_equal(pixels("report/photo-before-after.png")[:, :128], pixels("photo.png"))
    np.testing.assert_array_equal(pixels("report/photo-before-after.png")[:, -128:], pixels("out.png"))
    torch.testing.assert_close(read_kernel(Path("report", region["kernel"])), read_kernel("kernel.txt"))

    assert "photo-map.png: already exists" in command(*arguments, "-o", "again.png").errors[0]
    assert not Path("again.png").exists()


def test_mask_leaves_far_pixels_alone(command):
    mask = np.zeros((96, 128), bool)
    mask[30:70, 10:50] = True
    Image.fromarray(mask).save("mask.png")
    assert (
        command(
            "restore", "photo.png", "-o", "out.png", "--mask", "mask.png", "--kernel", "kernel.txt"
        ).status
        == 0
    )
    changed = (pixels("out.png") != pixels("photo.png")).any(-1)
    assert changed[mask].any()
    assert not changed[:, 90:].any()


@pytest.mark.parametrize("radius", [[], ["3.5"]])
def test_defocus_given_or_estimated(command, radius):
    sharp = data.astronaut()[20:212, 130:322]
    disk = (4 - np.hypot(*np.mgrid[-4:5, -4:5])).clip(0, 1)
    light = ndimage.convolve((sharp / 255) ** 2.2, disk[..., None] / disk.sum())
    Image.fromarray(sharp).save("sharp.png")
    Image.fromarray((255 * light ** (1 / 2.2)).round().astype(np.uint8)).save("soft.png")
    assert (
        "a disk of radius 3." in command("restore", "soft.png", "-o", "out.png", "--defocus", *radius).output
    )
    assert psnr("out.png") > psnr("soft.png") + 1


def test_tiny_flat_and_black_photos_come_back_as_they_were(command):
    Path("in").mkdir()
    for name, size, colour in (
        ("dot", (1, 1), "red"),
        ("line", (40, 2), "grey"),
        ("black", (48, 48), "black"),
    ):
        Image.new("RGB", size, colour).save(f"in/{name}.png")
    assert command("restore", "in", "-o", "out", "--report", "report").errors == []
    for path in Path("in").iterdir():
        np.testing.assert_array_equal(pixels(Path("out", path.name)), pixels(path))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--mask", "turned.png"], "turned.png has size 96x128, but the photo has size 128x96"),
        (["--mask", "missing.png"], "missing.png: No such file"),
        (["--kernel", "turned.png"], "turned.png (96x128) is larger than the image (128x96)"),
        (["--kernel", "zero.txt"], "zero.txt: the kernel is all zero"),
        (["--defocus", "1e9"], "larger than the image"),
        (["--method", "weiner"], "did you mean wiener?"),
        (["--report", "kernel.txt"], "Not a directory"),
    ],
)
def test_bad_arguments_get_one_line_and_write_nothing(command, arguments, cause):
    Image.new("L", (96, 128), "white").save("turned.png")
    Path("zero.txt").write_text("0 0 0")
    finished = command("restore", "photo.png", "-o", "out.png", *arguments)
    assert (finished.status, len(finished.errors)) == (1, 1)
    assert cause in finished.errors[0]
    assert not Path("out.png").exists()


def test_each_region_is_described_and_a_small_restored_one_enlarged():
    image = torch.rand(1, 3, 60, 80)
    mask = torch.zeros(1, 1, 60, 80, dtype=torch.bool)
    mask[..., 10:25, 30:50] = True
    regions = [
        Region(mask, torch.ones(1, 1, 9, 9), True, "sharper", length=7.26, angle=-0.01),
        Region(mask.roll(20, 2), torch.ones(1, 1, 3, 5), False, "it rang"),
    ]
    result = Restoration(image, mask.float(), mask.float(), regions, ["object"])
    assert describe(result) == [
        "  moving object, 20x15 at (30, 10), 7.3 px at 0.0 degrees: restored (sharper)",
        "  moving object, 20x15 at (30, 30), kernel 5x3: left as it was (it rang)",
    ]
    assert before_and_after(image, result).shape == (1, 3, 60 + 8 + 60, 80 + 8 + 80)


@pytest.mark.parametrize(
    ("name", "default", "given"),
    [
        ("PYTORCH_ENABLE_MPS_FALLBACK", "1", "0"),
        ("OMP_WAIT_POLICY", "PASSIVE", "ACTIVE"),
        ("MKL_DOMAIN_NUM_THREADS", "MKL_DOMAIN_FFT=1", ""),
    ],
)
def test_pytorch_is_set_up_unless_the_user_says_otherwise(command, monkeypatch, name, default, given):
    for environment, expected in (({}, default), ({name: given}, given)):
        monkeypatch.setattr(os, "environ", environment)
        assert "mps" in command("restore", "--help").output
        assert os.environ[name] == expected


def test_progress_shows_on_a_terminal_only(monkeypatch):
    with solver_bar("photo.jpg") as callback:
        assert callback is None
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    with solver_bar("photo.jpg") as callback:
        callback(Iteration("kernel", 1, 4))
    assert "photo.jpg: kernel  25%" in terminal.getvalue()
