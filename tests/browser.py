"""Report pages in headless Chromium, which must be on the PATH."""

import base64
import io
import json
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@contextmanager
def opened(path, **options):
    """The file in a browser. At the end, it must have had no error and have asked for no other file."""
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        pytest.skip("no Chromium on the PATH")
    address, problems = Path(path).resolve().as_uri(), []
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_QUIET)
        page = browser.new_page(offline=True, viewport={"width": 1000, "height": 800}, **options)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: problems.append(message.text))
        page.on("request", lambda request: request.url == address or problems.append(request.url))
        page.goto(address)
        yield page
        browser.close()
    assert not problems


def decode(url):
    return np.asarray(Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2]))).convert("RGB"))


def canvas(page):
    """What the slider shows, once its pictures are decoded."""
    stage = page.wait_for_selector("#stage[aria-busy=false]")
    return decode(stage.evaluate("stage => stage.toDataURL()"))


def column(page, number, table=0):
    return page.locator("table").nth(table).locator(f"td:nth-child({number})").all_text_contents()


def comparisons(html):
    """The data of a page's slider, without a browser."""
    return [json.loads(text) for text in re.findall(r'class="comparison">(.*?)</script>', html)]
