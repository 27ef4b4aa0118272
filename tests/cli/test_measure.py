import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from PIL.ExifTags import IFD, Base
from scipy import ndimage
from skimage import data


def test_score_ranks_a_folder_and_writes_csv(command):
    names = {"sharp, é.png": 0, "=soft.png": 1.5, "2024_01.png": 4}
    for name, sigma in names.items():
        Image.fromarray(ndimage.gaussian_filter(data.camera()[:256, 128:384], sigma)).save(name)
    Path("broken.png").write_text("no")
    finished = command("score", *names, "broken.png", "--csv", "blur.csv")
    rows = list(csv.DictReader(Path("blur.csv").read_text(encoding="utf-8").splitlines()))
    assert (finished.status, len(finished.errors)) == (1, 1)
    assert [row["file"] for row in rows] == ["2024_01.png", "./=soft.png", "sharp, é.png"]
    assert [line.split(maxsplit=1)[1] for line in finished.output.splitlines()] == ["file", *reversed(names)]
    assert "--force" in command("score", ".", "--csv", "blur.csv").errors[0]


def test_motion_of_the_frame_or_of_a_masked_part(command):
    texture = data.gravel()[:256].astype(float)
    across, down = (ndimage.uniform_filter1d(texture, length, axis) for length, axis in ((11, 1), (17, 0)))
    is_right = np.broadcast_to(np.arange(512) >= 256, texture.shape)
    Image.fromarray(across.round().astype(np.uint8)).save("across.png")
    Image.fromarray(np.where(is_right, down, across).round().astype(np.uint8)).save("both.png")
    Image.fromarray(is_right).save("right.png")

    (whole,) = csv.DictReader(command("motion", "across.png", "--csv", "-").output.splitlines())
    (part,) = csv.DictReader(
        command("motion", "both.png", "--mask", "right.png", "--csv", "-").output.splitlines()
    )
    assert [float(whole["length"]), float(whole["angle"])] == pytest.approx([11, 0], abs=1.5)
    assert [float(part["length"]), abs(float(part["angle"]))] == pytest.approx([17, 90], abs=1.5)
    assert "right.png has size 512x256" in command("motion", "photo.png", "--mask", "right.png").errors[0]


def shoot(name, view, sigma, time=None, shift=0, model="A"):
    exif = Image.Exif()
    exif[Base.Model] = model
    if time:
        exif.get_ifd(IFD.Exif)[Base.DateTimeOriginal] = f"2024:05:01 12:{time}"
    picture = ndimage.gaussian_filter(view[::2, ::2], sigma)[20:180, 20 + shift : 180 + shift]
    Image.fromarray(picture).save(name, exif=exif)


def listed(finished):
    *names, rest = finished.output.split("\0")
    assert (finished.status, rest) == (0, "")
    return names


def test_score_lists_the_paths_above_or_below_a_score(command):
    names = ["-very soft.png", "soft.png", "sharp é.png"]
    for name, sigma in zip(names, (4, 1.5, 0), strict=True):
        shoot(name, data.camera(), sigma)
    arguments, paths = ("score", *(f"./{name}" for name in names)), [f"./{names[0]}", *names[1:]]
    middle = list(csv.DictReader(command(*arguments, "--csv", "-").output.splitlines()))[1]["blur"]
    assert listed(command(*arguments, "--print0")) == paths
    assert listed(command(*arguments, "--print0", "--above", middle)) == paths[:1]
    assert listed(command(*arguments, "--print0", "--below", middle)) == paths[2:]
    Path("old.csv").write_text("soft.png")
    assert listed(command(*arguments, "--print0", "--above", "1e9", "--csv", "old.csv", "-f")) == []
    assert not Path("old.csv").read_text().strip()
    assert command(*arguments, "--above", "nan").status == 2


def test_score_lists_the_sharpest_of_each_burst(command):
    Path("in").mkdir()
    shoot("in/a1.jpg", data.camera(), 2, "00:58")
    shoot("in/a2.jpg", data.camera(), 0, "00:59", shift=9)
    shoot("in/a3.jpg", data.camera(), 3, "01:01", shift=-7)
    shoot("in/other camera.jpg", data.camera(), 1, "00:59", model="B")
    shoot("in/other view.jpg", data.moon(), 2, "01:02")
    shoot("in/later.jpg", data.moon(), 1, "01:30")
    shoot("in/no time.jpg", data.moon(), 3)
    finished = command("score", "in", "--sharpest", "--print0")
    assert {Path(name).stem for name in listed(finished)} == {
        "a2",
        "other camera",
        "other view",
        "later",
        "no time",
    }
    assert "1 of 7" in finished.errors[0]


def test_score_says_when_a_picture_is_too_small(command):
    for side in (24, 32):
        Image.fromarray(data.camera()[120 : 120 + side, 230 : 230 + side]).save(f"{side}.png")
    finished = command("score", "24.png", "32.png")
    assert finished.status == 0 and len(finished.errors) == 1 and "24.png: under 32" in finished.errors[0]
