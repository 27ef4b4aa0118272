"""Clips and bursts through the command, with a model that does not search for kernels."""

import gc
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
import torch
from PIL import Image
from PIL.ExifTags import Base

import deblur_torch as dt
from deblur_torch.cli import restore
from deblur_torch.io import read_frames
from deblur_torch.metrics import psnr
from deblur_torch.pipelines.frames import helping
from tests.browser import comparisons
from tests.bursts import SCENE, burst, film, pixels, quick, view
from tests.samples import photo

av = pytest.importorskip("av")
OTHER = view(photo("coffee", 200), 40, 40)


@pytest.fixture(autouse=True)
def _quick_model(monkeypatch):
    monkeypatch.setattr(restore, "model_for", lambda *_: quick())


def frames_of(path):
    return torch.cat([each.image for each in read_frames(path)])


def test_a_clip_is_restored_as_in_python_and_reported_whole(command):
    film("clip.mkv", torch.cat([OTHER, burst()[0]]))
    finished = command("restore", "clip.mkv", "-o", "out.mkv", "--report", "report")
    wanted = dt.restore_frames(frames_of("clip.mkv"), model=quick()).image
    assert (frames_of("out.mkv") - wanted).abs().max() < 0.6 / 255
    assert "restored 3 of 4 pictures" in finished.output
    assert "shot 2, pictures 2 to 4: restored 3" in finished.output
    findings = json.loads(Path("report/clip-report.json").read_text())
    assert [(each["shot"], each["changed"] > 0) for each in findings["pictures"]] == [
        (1, False),
        *[(2, True)] * 3,
    ]
    assert findings["shown"] > 1
    assert "restored 3 of 4" in str(comparisons(Path("report/index.html").read_text("utf-8"))[0]["notes"])


def test_the_planes_of_a_stack_stay_apart(command, monkeypatch):
    monkeypatch.setattr(restore, "restore_clip", None)
    tifffile.imwrite("stack.tif", pixels(torch.cat([OTHER, OTHER])), photometric="rgb")
    assert "of 2 pictures" in command("restore", "stack.tif", "-o", "out.tif").output


def test_memory_holds_no_more_frames_for_a_longer_clip(command, monkeypatch):
    held, helped_by = [], helping.Frame.helped_by

    def counted(frame, others):
        if frame.number % 10 == 5:
            held.append(sum(type(item) is helping.Frame for item in gc.get_objects()))
        return helped_by(frame, [])

    monkeypatch.setattr(helping.Frame, "helped_by", counted)
    film("long.mkv", OTHER[..., :16, :16].expand(30, -1, -1, -1))
    gc.collect()
    assert command("restore", "long.mkv", "-o", "out.mkv").status == 0
    assert len(held) == 3
    assert max(held) <= 12


def test_interlaced_video_is_restored_field_by_field_and_keeps_its_flag(command):
    even, odd = burst()[0][:2].split(1)
    frame = torch.stack([even, odd], 3).flatten(2, 3)
    film("clip.mkv", frame, field_order=2)
    assert command("restore", "clip.mkv", "-o", "out.mkv").status == 0
    before, after = frames_of("clip.mkv"), frames_of("out.mkv")
    for lines in (slice(0, None, 2), slice(1, None, 2)):
        wanted = dt.restore(before[:, :, lines], "scene", model=quick()).image
        assert (
            (after[:, :, lines] - wanted).abs().max() < 0.6 / 255 < (wanted - before[:, :, lines]).abs().max()
        )
    with av.open("out.mkv") as container:
        assert container.streams.video[0].codec_context.field_order in (2, 4)


def save_burst():
    """The second photo is the sharpest."""
    blurred, sharp = burst()
    milder = dt.ops.convolve(sharp[1:2], dt.degradation.motion_kernel(5, 90))
    for name, picture in zip("abc", pixels(torch.cat([blurred[:1], milder, blurred[2:]])), strict=True):
        exif = Image.Exif()
        exif[Base.Artist] = name
        Image.fromarray(picture).save(f"{name}.png", exif=exif)
    return sharp[1:2]


def test_a_burst_becomes_one_photo_with_the_geometry_and_metadata_of_the_sharpest(command):
    truth = save_burst()
    assert command("restore", "--burst", "a.png", "b.png", "c.png", "-o", "out.png").status == 0
    assert Image.open("out.png").getexif()[Base.Artist] == "b"
    alone = dt.restore(dt.read_image("b.png"), model=quick()).image
    assert psnr(dt.read_image("out.png"), truth) > psnr(alone, truth) + 0.5
    assert "an input" in command("restore", "--burst", "a.png", "b.png", "-o", "a.png", "--force").errors[0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["other.png", "a.png", "b.png"], "other.png: does not fit the burst: it shows another view"),
        (["large.png", "a.png", "b.png"], "large.png: is a colour photo of size 200x200"),
        (["a.png", "b.png", "missing.png"], "missing.png"),
        (["a.png", "stack.tif"], "stack.tif: holds 2 pictures"),
        (["a.png"], "two or more"),
        (["a.png", "b.png", "--kernel", "kernel.txt"], "--burst takes no --kernel"),
    ],
)
def test_what_does_not_fit_a_burst_is_named_and_nothing_is_written(command, arguments, cause):
    save_burst()
    dt.write_image("other.png", OTHER)
    dt.write_image("large.png", SCENE)
    tifffile.imwrite("stack.tif", np.zeros((2, 8, 8), np.uint8))
    finished = command("restore", "--burst", *arguments, "-o", "out.png")
    assert (finished.status, Path("out.png").exists()) == (1, False)
    assert cause in finished.errors[0]
