import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import torch
from PIL import Image, ImageFilter

from deblur_torch.cli import restore
from deblur_torch.cli.outputs import OutputGuard
from deblur_torch.cli.page import PhotoPage
from deblur_torch.degradation import BlurField
from deblur_torch.pipelines import Restoration
from tests.browser import comparisons, decode

QUICK = ("--kernel", "kernel.txt", "--mode", "camera", "--method", "thesis", "--report", "report")


def shown(name="index.html"):
    return comparisons(Path("report", name).read_text("utf-8"))


def test_one_page_holds_each_photo_that_was_done(command):
    Path("broken.png").write_text("no picture")
    finished = command("restore", "photo.png", "broken.png", "sharp.png", "-o", "out", *QUICK)
    assert (finished.status, len(finished.errors)) == (1, 1)
    photo, sharp = shown()
    assert (photo["name"], sharp["name"]) == ("photo.png", "sharp.png")
    for (url,), path in zip(photo["pictures"], ("photo.png", "out/photo.png"), strict=True):
        np.testing.assert_array_equal(decode(url), Image.open(path))
    assert all(note in finished.output for note in photo["notes"][1:-1])
    assert photo["notes"][0] == "photo.png -> photo.png"


def test_a_page_is_replaced_only_by_force_and_never_if_it_is_an_input(command):
    page = Path("report/index.html")
    page.parent.mkdir()
    page.write_text("mine")
    finished = command("restore", "photo.png", "-o", "out", *QUICK)
    assert (finished.status, page.read_text()) == (0, "mine")
    assert "index-2.html" in finished.output
    assert shown("index-2.html")

    assert command("restore", "photo.png", "-o", "out", *QUICK).status == 0
    assert not Path("report/index-3.html").exists()
    assert command("restore", "photo.png", "-o", "out", "--force", *QUICK).status == 0
    assert shown()

    shutil.copy("photo.png", page)
    assert "would replace an input" in command("restore", page, "-o", "out", "--force", *QUICK).errors[0]
    assert page.read_bytes() == Path("photo.png").read_bytes()


def test_an_interrupted_command_leaves_the_page_of_what_it_did(command, monkeypatch):
    def first_only(items):
        yield items[0]
        raise KeyboardInterrupt

    monkeypatch.setattr(restore, "each_file", first_only)
    assert command("restore", "photo.png", "sharp.png", "-o", "out", *QUICK).status == 130
    assert [each["name"] for each in shown()] == ["photo.png"]


def test_the_map_the_field_and_the_confidence_are_overlays(tmp_path):
    image, ones = torch.rand(1, 1, 40, 48), torch.ones(1, 1, 40, 48)
    field = BlurField.of(torch.full((1, 2, 40, 48), 4.0))
    page = PhotoPage(tmp_path, ["key"], OutputGuard([], force=False))
    report = SimpleNamespace(key="key", names=("a", "b"))
    page.add(report, image, Restoration(image, ones, ones, [], ["sharp"], field, ones), [])
    (photo,) = comparisons(page.write().read_text("utf-8"))
    assert [overlay["label"] for overlay in photo["overlays"]] == ["Blur map", "Field", "Confidence"]
    assert 0 < decode(photo["overlays"][1]["url"]).any(-1).mean() < 0.5
    assert len(photo["pictures"]) == 1  # An unchanged photo is stored once.


def test_the_focus_mode_reports_the_defocus_map(command):
    Image.open("sharp.png").filter(ImageFilter.GaussianBlur(1.5)).save("soft.png")
    assert command("restore", "soft.png", "-o", "out.png", "--mode", "focus", "--report", "found").status == 0
    assert np.median(Image.open("found/soft-defocus.png")) > 128
    assert "Defocus" in Path("found/index.html").read_text("utf-8")
