import numpy as np
import pytest
import torch
from PIL import Image

from deblur_torch.experiments.viewer import page as pages
from deblur_torch.experiments.viewer.encoding import encode_pictures, tinted
from deblur_torch.experiments.viewer.page import Page, Table
from tests.browser import canvas, column, comparisons, decode, opened

NAMES = ["<b>bold & 'odd\".png", "</script><!-- {{ 1 }}.png", "عکس 007.png"]
RED, BLUE = (255, 0, 0), (0, 0, 255)


def noise(width, height, seed=0):
    return Image.fromarray(np.random.default_rng(seed).integers(0, 256, (height, width, 3), np.uint8))


def saved(page, folder, **tables):
    (folder / "index.html").write_bytes(page.render(**tables))
    return folder / "index.html"


def test_the_slider_the_overlays_and_the_table_work_and_names_stay_text(tmp_path):
    page = Page(NAMES[0], 3)
    top_half = (torch.arange(60) < 30).float().view(1, 1, 60, 1).expand(1, 1, 60, 120)
    for name, colours in zip(NAMES, [(RED, BLUE), (BLUE, RED), (RED, RED)], strict=True):
        pictures = [(label, Image.new("RGB", (120, 60), x)) for label, x in zip(NAMES, colours, strict=False)]
        page.add(name, pictures, {NAMES[0]: tinted(top_half, (0, 255, 0))}, [name])
    rows = [{"name": name, "gain": gain} for name, gain in zip(NAMES, [-0.5, None, -10.25], strict=True)]
    rows += [{"name": "img10", "gain": 10.0}, {"name": "img9", "gain": 9.0}]

    with opened(saved(page, tmp_path, below=[Table(NAMES[1], rows, names_comparisons=True)])) as shown:
        assert shown.title() == shown.inner_text("h1") == NAMES[0]
        assert shown.locator("#image option").all_text_contents() == column(shown, 1)[:3] == NAMES
        assert shown.locator("b").count() == 0
        assert canvas(shown)[100, [400, 560]].tolist() == [[*RED], [*BLUE]]

        box = shown.locator("#stage").bounding_box()
        shown.mouse.move(box["x"] + 480, box["y"] + 200)
        shown.mouse.down()
        shown.mouse.move(box["x"] + 700, box["y"] + 200)
        shown.mouse.up()
        assert canvas(shown)[100, [660, 740]].tolist() == [[*RED], [*BLUE]]

        shown.check("#overlays input")
        assert canvas(shown)[[100, 400], 400].argmax(1).tolist() == [1, 0]
        shown.get_by_role("button", name=NAMES[1]).click()
        assert canvas(shown)[[100, 400], 400].argmax(1).tolist() == [1, 2]
        assert shown.locator("#notes li").first.text_content() == NAMES[1]
        shown.select_option("#left", index=1)
        assert canvas(shown)[400, 400].tolist() == [*RED]

        for expected in (["-10.25", "-0.50", "9.00", "10.00", ""], ["10.00", "9.00", "-0.50", "-10.25", ""]):
            shown.get_by_role("button", name="gain").click()
            assert column(shown, 2) == expected
        shown.locator("th").first.click()
        assert [name for name in column(shown, 1) if name.startswith("img")] == ["img9", "img10"]


def test_full_pixels_are_the_images_own_on_a_dense_screen_and_dragging_moves_them(tmp_path):
    picture, page = noise(2000, 400), Page("", 1)
    page.add("", [("only", picture)])
    with opened(saved(page, tmp_path), device_scale_factor=2) as shown:
        shown.click("#full")
        assert shown.inner_text("#zoom") == "100 %"
        assert np.array_equal(canvas(shown)[360:760, :900], np.asarray(picture)[:, 40:940])
        shown.mouse.move(200, 300)
        shown.mouse.down()
        shown.mouse.move(210, 300)
        shown.mouse.up()
        shown.mouse.move(0, 0)
        assert np.array_equal(canvas(shown)[360:760, :900], np.asarray(picture)[:, 20:920])
        shown.click("#fit")
        assert shown.inner_text("#zoom") == "96 %"


def test_a_photo_over_its_share_keeps_full_pixels_where_it_changed():
    before = noise(150, 100).resize((1500, 1000))
    after = before.copy()
    after.paste(RED, (1200, 100, 1260, 160))
    encoding, urls = encode_pictures([before, after], 150_000)
    assert sum(len(url) for parts in urls for url in parts) <= 150_000
    left, top, right, bottom = encoding.detail
    assert left < 1200 < 1260 < right and top < 100 < 160 < bottom
    assert np.abs(decode(urls[1][1]).astype(int) - np.asarray(after.crop(encoding.detail))).mean() < 3
    assert "shrunk" in encoding.describe()


@pytest.mark.parametrize("size", [(1, 1), (70_000, 1), (2, 70_000)])
def test_any_shape_is_encoded(size):
    encoding, ((whole, *_),) = encode_pictures([Image.new("L", size)], 10_000_000)
    assert decode(whole).shape[1::-1] == (encoding.overview or size)


def test_a_page_keeps_to_its_size_however_many_photos_there_are(monkeypatch):
    monkeypatch.setattr(pages, "PICTURE_BYTES", 200_000)
    monkeypatch.setattr(pages, "MOST_COMPARISONS", 4)
    page = Page("", 6)
    for seed in range(6):
        pictures = [("a", noise(300, 200, seed)), ("b", noise(300, 200, 9)), ("c", noise(30, 20))]
        page.add(f"caf\udce9 {seed}", pictures, {"map": tinted(torch.rand(1, 1, 200, 300), RED)})
    html = page.render().decode()
    assert len(html) < 220_000
    assert "2 more have none" in html
    assert [each["notes"][0] for each in comparisons(html)] == ["c: left out, for its other size"] * 4
