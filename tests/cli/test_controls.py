from argparse import Namespace
from pathlib import Path

import numpy as np
from PIL import Image

from deblur_torch.cli.origins import settings_of
from tests.browser import canvas, opened

QUICK = ("restore", "photo.png", "--kernel", "kernel.txt", "--mode", "camera", "--method", "wiener")


def pixels(name):
    return np.asarray(Image.open(name)).astype(int)


def test_strength_zero_copies_the_file_and_a_bad_one_is_refused(command):
    assert "the strength is 0" in command(*QUICK, "-o", "same.png", "--strength", 0).output
    assert Path("same.png").read_bytes() == Path("photo.png").read_bytes()
    refused = command(*QUICK, "-o", "out.png", "--strength", 70)
    assert refused.status == 2
    assert "from 0 to 1" in refused.errors[-1]


def test_a_protecting_file_is_obeyed_checked_and_never_replaced(command):
    marked = np.zeros((96, 128), np.uint8)
    marked[30:60, 40:80] = 255
    Image.fromarray(marked).save("face.png")
    Image.fromarray(marked[1:]).save("short.png")
    assert command(*QUICK, "-o", "out.png", "--protect", "face.png").status == 0
    changed = (pixels("out.png") != pixels("photo.png")).any(-1)
    assert changed.mean() > 0.5
    assert not changed[marked > 0].any()
    assert "short.png has size 128x95" in command(*QUICK, "-o", "b.png", "--protect", "short.png").errors[0]
    assert "an input" in command(*QUICK, "-o", "face.png", "--protect", "face.png", "--force").errors[0]


def test_default_controls_leave_the_digest_of_stored_records_as_it_is():
    def digest(**options):
        return settings_of(Namespace(mode="auto", **options))

    assert digest() == digest(strength=1.0, protect=None, burst=False) != digest(strength=0.5)


def test_the_pages_slider_shows_what_the_option_writes(command):
    command(*QUICK, "-o", "full.png")
    command(*QUICK, "-o", "gentle.png", "--strength", 0.4, "--report", "report")
    with opened("report/index.html") as page:
        page.click("#full")
        page.locator("#split").fill("0")
        assert page.text_content("#option") == "--strength 0.4"
        for strength, name in (("0.4", "gentle.png"), ("1", "full.png"), ("0", "photo.png")):
            page.locator("#strength").fill(strength)
            shown = canvas(page)
            top, left = (len(shown) + 1) // 2 - 48, (shown.shape[1] + 1) // 2 - 64
            assert np.abs(shown[top : top + 96, left : left + 128] - pixels(name)).max() <= 2
