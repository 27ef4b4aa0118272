"""Measured data, stacks, subfolders and networks on the command line."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
import torch
from PIL import Image
from scipy import ndimage
from skimage.metrics import peak_signal_noise_ratio

from deblur_torch import read_image

RESTORE = ("restore", "--kernel", "kernel.txt", "--mode", "camera", "--method", "fast", "-f")
COPY = ("filter", "median", "-p", "size=1")


def grey(name):
    return np.asarray(Image.open(name)).mean(-1) / 255


def test_counts_and_floats_of_any_scale_come_back_in_their_own_units(command):
    scores = []
    for dtype, scale, offset in (("u2", 65535, 0), ("u2", 1023, 100), ("f4", 1e-12, 0), ("f4", 1e12, -3e11)):
        tifffile.imwrite("in.tif", (grey("photo.png") * scale + offset).astype(dtype))
        assert command(*RESTORE, "in.tif", "-o", "out.tif").errors == []
        result = tifffile.imread("out.tif")
        assert result.dtype == dtype
        scores.append(peak_signal_noise_ratio(grey("sharp.png"), (result.astype("f8") - offset) / scale))
        scores.append(float(command("score", "in.tif", "--csv", "-").output.split(",")[-1]))
    assert min(scores[::2]) > scores[0] - 0.5
    assert scores[1::2] == pytest.approx([scores[1]] * 4, abs=0.1)


def test_peaks_past_16_bits_are_named_or_kept_as_floats(command):
    star = np.zeros((48, 48))
    star[24, 24] = 300_000
    kernel = np.loadtxt("kernel.txt")
    tifffile.imwrite("in.tif", (ndimage.convolve(star, kernel / kernel.sum()) + 100).astype("u2"))
    arguments = ("restore", "in.tif", "--kernel", "kernel.txt", "--method", "richardson-lucy", "-f", "-o")
    assert "--float keeps them" in command(*arguments, "out.tif").output
    assert "clipped" not in command(*arguments, "out.tif", "--float").output
    assert (tifffile.imread("out.tif") - 100).sum() == pytest.approx(300_000, rel=0.03)
    assert "holds no floats" in command(*arguments, "out.png", "--float").errors[0]


def test_kernel_corrections_are_told_and_can_be_refused(command):
    spot = ndimage.gaussian_filter(np.pad([[1.0]], ((4, 10), (7, 7))), 1)
    np.save("stack.npy", [spot, spot + 0.01])
    arguments = ("restore", "photo.png", "-f", "-o", "out.png", "--mode", "camera", "--method", "wiener")
    assert "need --kernel" in command(*arguments, "--kernel-as-is").errors[0]
    arguments += ("--kernel", "stack.npy")
    assert "2 planes" in command(*arguments).errors[0]
    arguments += ("--kernel-plane", "2")
    told = command(*arguments).output
    assert "pedestal" in told and "3 px above its centre, so the result is shifted" in told
    assert "was moved there" in command(*arguments, "--centre-kernel").output
    assert "note" not in command(*arguments, "--kernel-as-is").output


def test_every_page_of_a_stack_is_restored_and_scored(command):
    pages = (np.stack([grey("photo.png"), grey("photo.png") / 2]) * 4095).astype("u2")
    tifffile.imwrite("stack.tif", pages, imagej=True, metadata={"axes": "ZYX", "spacing": 0.5})
    assert "restored 2 of 2 pictures" in command(*RESTORE, "stack.tif", "-o", "out", "--report", "out").output
    with tifffile.TiffFile("out/stack.tif") as written:
        assert written.imagej_metadata["spacing"] == 0.5
        for page, white in zip(written.asarray(), (4095, 4095 / 2), strict=True):
            gain = [peak_signal_noise_ratio(grey("sharp.png"), x) for x in (page / white, grey("photo.png"))]
            assert gain[0] > gain[1] + 2
    assert read_image("out/stack-before-after.png").max() > 0.5
    rows = command("motion", "stack.tif", "photo.png", "--csv", "-").output.splitlines()
    assert [row.rpartition(",")[2].strip('"') for row in rows] == ["frame", "1", "2", ""]


def test_subfolders_are_mirrored_and_other_formats_named(command):
    for name in ("in/a.png", "in/x/a.png", "in/x/y/b.jpg", "in/.hidden/c.png"):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (8, 8)).save(name)
    Path("in/x/loop").symlink_to("..", target_is_directory=True)
    Path("in/x/scan.czi").write_bytes(b"ZISRAWFILE")
    Path("in/x/film.mp4").write_bytes(b"\0\0\0 ftypisom")
    for _ in range(2):
        finished = command(*COPY, "in", "--recursive", "-o", "in/out", "-f")
        written = {path.relative_to("in/out").as_posix() for path in Path("in/out").rglob("*.*")}
        assert (finished.status, written) == (0, {"a.png", "x/a.png", "x/y/b.jpg"})
    assert "film.mp4: a video among photos" in finished.errors[0]
    assert "scan.czi: passed over, since it is a Zeiss CZI file" in finished.errors[1]
    assert command(*COPY, "in", "-o", "flat").output.count("->") == 1


def test_a_published_network_restores(command):
    networks = pytest.importorskip("spandrel.architectures.NAFNet")
    torch.manual_seed(0)
    network = networks.NAFNet(width=8, enc_blk_nums=[1], dec_blk_nums=[1]).eval()
    torch.save(network.state_dict(), "net.pth")
    finished = command("restore", "photo.png", "-o", "out.png", "--model", "net.pth", "--report", "report")
    assert (finished.errors, "restored by the network net.pth" in finished.output) == ([], True)
    expected = network(read_image("photo.png")).clamp(0, 1)
    torch.testing.assert_close(read_image("out.png"), expected, atol=0.003, rtol=0)
    for arguments, cause in (
        (["no.pth"], "no such file"),
        (["net.pth", "--mode", "camera"], "takes no --mode"),
    ):
        assert cause in command("restore", "photo.png", "-o", "other.png", "--model", *arguments).errors[0]
