"""What every command that writes photos does with paths and failures. A 1x1 median changes nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

from deblur_torch import filters
from deblur_torch.io import Metadata, Photo, read_frames, read_photo, write_photo

COPY = ("filter", "median", "-p", "size=1")


def make(*names, **options):
    """Files that can be told apart by their width, which is 10 for the first, then 11, and so on."""
    for index, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.new("RGB", (10 + index, 8), "teal").save(name, **options)


def widths(folder):
    found = {}
    for path in Path(folder).iterdir():
        with Image.open(path) as image:
            found[path.name] = image.width
    return found


def test_awkward_names_keep_their_stems(command):
    stems = [
        "two words",
        "été",
        "عکس تار",
        "a,b",
        "[1] (2) {3}",
        "a=b",
        "#1",
        "2024_01",
        "a.b",
        "-dash",
        "100%",
    ]
    make(*(f"in/{stem}.png" for stem in stems))
    assert command(*COPY, "in", "-o", "2024_01").status == 0
    assert widths("2024_01") == widths("in")


def test_two_inputs_never_share_an_output(command):
    make("a/x.gif", "a/x.jpg", "a/x.png", "b/X.PNG", "b/x-2.png", "c/x.png")
    assert command(*COPY, "a", "b", "-o", "out", "c", "./a/x.jpg").status == 0
    assert widths("out") == {
        "x.jpg": 11,
        "x.png": 12,
        "X-3.PNG": 13,
        "x-2.png": 14,
        "x-4.png": 15,
        "x-5.png": 10,
    }


def test_folder_outputs_take_the_true_format_or_the_one_asked_for(command):
    make("in/really-png.jpg", "in/download", format="PNG")
    command(*COPY, "in", "-o", "own")
    command(*COPY, "in", "-o", "asked", "--format", "tif")
    assert widths("own") == {"really-png.png": 10, "download.png": 11}
    assert widths("asked") == {"really-png.tif": 10, "download.tif": 11}


@pytest.mark.parametrize(
    ("output", "written"),
    [("a.JPG", "a.JPG"), ("new/a.png", "new/a.png"), ("out", "out/photo.png"), ("v1.2/", "v1.2/photo.png")],
)
def test_one_input_goes_to_a_file_or_a_folder(command, output, written):
    assert command(*COPY, "photo.png", "-o", output).output == f"photo.png -> {Path(written)}\n"
    assert Path(written).is_file()


def test_each_bad_file_gets_one_line_and_the_rest_are_done(command):
    make("in/b.png", "in/z.jpg")
    Path("in/a.png").write_bytes(Path("photo.png").read_bytes()[:900])
    Path("in/b.jpg").write_text("<html>")
    Path("empty").mkdir()
    finished = command(*COPY, "missing.png", "empty", "in", "-o", "out")
    assert finished.status == 1
    expected = [
        "missing.png: No such file",
        "empty: the folder holds no images",
        "a.png: the image is truncated",
        "b.jpg: not an image",
    ]
    assert all(text in line for text, line in zip(expected, finished.errors, strict=True))
    assert widths("out") == {"b.png": 10, "z.jpg": 11}


def test_existing_output_needs_force(command):
    Path("out.png").write_text("mine")
    refused = command(*COPY, "photo.png", "-o", "out.png")
    assert refused.errors == ["error: photo.png: out.png: already exists; add --force to replace it"]
    assert Path("out.png").read_text() == "mine"
    assert command(*COPY, "photo.png", "-o", "out.png", "--force").status == 0
    np.testing.assert_array_equal(Image.open("out.png"), Image.open("photo.png"))


@pytest.mark.parametrize("output", ["photo.png", ".", "link.png"])
def test_an_input_is_never_replaced(command, output):
    Path("link.png").symlink_to("photo.png")
    original = Path("photo.png").read_bytes()
    finished = command("filter", "median", "photo.png", "-o", output, "--force")
    assert finished.status == 1
    assert "would replace an input" in finished.errors[0]
    assert Path("photo.png").read_bytes() == original


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["-o", "kernel.txt/out.png"], "Not a directory"),
        (["-o", "out.gif"], "cannot write this kind of file"),
        (["-o", ""], "empty"),
        (["-o", "out.png", "--format", "jpg"], "disagree"),
        (["sharp.png", "-o", "out.png"], "need -o FOLDER"),
        (["-o", "out.png", "--device", "gpu"], "unknown device 'gpu'"),
        (["-o", "out.png", "--device", "cuda:99"], "CUDA GPU"),
    ],
)
def test_bad_output_or_device_is_refused_before_the_work(command, monkeypatch, arguments, cause):
    monkeypatch.setitem(filters.FILTERS, "median", lambda image: pytest.fail("the work began"))
    finished = command("filter", "median", "photo.png", *arguments)
    assert finished.status == 1
    assert len(finished.errors) == 1
    assert cause in finished.errors[0]


@pytest.mark.parametrize(
    ("error", "line"),
    [(KeyError("x"), "unexpected KeyError"), (torch.OutOfMemoryError("CUDA out of memory"), "--device cpu")],
)
def test_a_crash_costs_one_file_and_shows_its_traceback_on_request(command, monkeypatch, error, line):
    def crash_on_wide(image):
        if image.shape[-1] > 100:
            raise error
        return image

    monkeypatch.setitem(filters.FILTERS, "median", crash_on_wide)
    make("small.png")
    (only,) = command("filter", "median", "photo.png", "small.png", "-o", "out").errors
    assert line in only
    assert widths("out") == {"small.png": 10}
    assert "Traceback" in command("filter", "median", "photo.png", "-o", "out", "--debug").errors[0]


def test_depth_and_alpha_are_kept_or_their_loss_is_told(command):
    write_photo("deep.png", Photo(torch.rand(1, 3, 8, 8), torch.rand(1, 1, 8, 8), Metadata(bit_depth=16)))
    assert "note" not in command(*COPY, "deep.png", "-o", "out.tif").output
    before, after = read_photo("deep.png"), read_photo("out.tif")
    assert torch.equal(after.image, before.image)
    assert torch.equal(after.alpha, before.alpha)
    assert (
        "JPEG cannot hold the input's transparency, 16-bit depth"
        in command(*COPY, "deep.png", "-o", "out.jpg").output
    )


def test_further_pages_are_not_dropped_in_silence(command):
    make("pages.tif", save_all=True, append_images=[Image.new("RGB", (5, 5))])
    assert "first of the file's 2 pictures" in command(*COPY, "pages.tif", "-o", "out.png").output
    assert "note" not in command(*COPY, "pages.tif", "-o", "out").output
    assert [photo.image.shape[-1] for photo in read_frames("out/pages.tif")] == [10, 5]


def test_as_a_program_on_an_ascii_terminal(command):
    shutil.copy("photo.png", "عکس.png")
    Path("cut.tif").write_bytes(b"II*\0\xff\xff\0\0")
    finished = subprocess.run(
        [sys.executable, "-m", "deblur_torch", *COPY, "cut.tif", "عکس.png", "-o", "out"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert finished.returncode == 1
    assert finished.stderr.splitlines() == ["error: cut.tif: the image is truncated or damaged"]
    assert widths("out") == {"عکس.png": 128}
