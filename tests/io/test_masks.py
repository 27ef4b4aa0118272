import numpy as np
import pytest
import tifffile
import torch
from PIL import Image, ImageDraw
from scipy.ndimage import binary_erosion

from deblur_torch.io import read_mask, write_image

INSIDE = np.zeros((24, 32), bool)
INSIDE[4:15, 9:27] = True


def painted(inside, outside, dtype=np.uint8):
    return Image.fromarray(np.where(INSIDE[..., None], inside, outside).astype(dtype).squeeze())


@pytest.mark.parametrize(
    "picture",
    [
        Image.fromarray(INSIDE),
        painted(1, 0),
        painted(255, 0),
        painted(1, 0, np.uint16),
        painted(255, 0, np.uint16),
        painted((0, 0, 200), (0, 0, 0)),
        painted((128, 0, 0), (0, 0, 0)).quantize(2),
        painted((1, 1, 1, 255), (0, 0, 0, 255)),
        painted((255, 255, 255, 255), (0, 0, 0, 255)),
        painted((255, 255, 255, 255), (0, 0, 0, 0)),
        painted((255, 255, 255, 255), (255, 255, 255, 0)),
        painted((0, 0, 0, 255), (255, 255, 255, 0)),
        painted((255, 0, 0, 100), (0, 0, 0, 0)),
        painted((255, 255, 255, 60), (0, 0, 0, 255)),
    ],
)
def test_every_way_to_paint_a_mask(tmp_path, picture):
    picture.save(tmp_path / "mask.png")
    np.testing.assert_array_equal(read_mask(tmp_path / "mask.png"), INSIDE[None, None])


def stroke(box):
    """The coverage of an anti-aliased round brush."""
    large = Image.new("L", (32 * 8, 24 * 8))
    ImageDraw.Draw(large).ellipse([8 * at for at in box], fill=255)
    return large.reduce(8)


@pytest.mark.parametrize("brush", ["white", "red", "yellow", "darkgreen", "navy"])
@pytest.mark.parametrize("eraser", ["black", "#fff0"])
@pytest.mark.parametrize(
    ("name", "mode"),
    [("a.png", "RGBA"), ("a.png", "P"), ("a.tif", "RGBA"), ("a.webp", "RGBA"), ("a.jpg", "RGB")],
)
def test_a_written_mask_that_was_corrected_in_an_editor(tmp_path, brush, eraser, name, mode):
    write_image(tmp_path / "mask.png", torch.from_numpy(INSIDE))
    picture, added, removed = (
        Image.open(tmp_path / "mask.png").convert("RGBA"),
        stroke((2, 11, 13, 22)),
        stroke((20, 1, 30, 10)),
    )
    picture.paste(brush, mask=added)
    picture.paste("black" if mode == "RGB" else eraser, mask=removed)
    (picture.quantize(64) if mode == "P" else picture.convert(mode)).save(tmp_path / name, quality=90)
    added, removed = np.asarray(added), np.asarray(removed)
    is_plain = binary_erosion(np.isin(added, (0, 255)) & np.isin(removed, (0, 255)), border_value=1)
    expected = (INSIDE | (added > 127)) & (removed < 128)
    np.testing.assert_array_equal(read_mask(tmp_path / name)[0, 0].numpy()[is_plain], expected[is_plain])


def test_no_data_is_outside(tmp_path):
    tifffile.imwrite(
        tmp_path / "a.tif", np.where(INSIDE, 1, -9999).astype("f4"), extratags=[(42113, "s", 0, "-9999")]
    )
    np.testing.assert_array_equal(read_mask(tmp_path / "a.tif")[0, 0], INSIDE)


def test_jpeg_ringing_labels_and_arrays(tmp_path):
    painted(255, 0).save(tmp_path / "mask.jpg", quality=50)
    Image.fromarray((INSIDE * (1 + np.arange(32) % 5)).astype(np.uint8)).save(tmp_path / "labels.png")
    np.save(tmp_path / "mask.npy", INSIDE)
    np.save(tmp_path / "soft.npy", INSIDE * 0.7 + 0.1)
    for path in tmp_path.iterdir():
        np.testing.assert_array_equal(read_mask(path)[0, 0], INSIDE)


@pytest.mark.parametrize("level", [0, 255])
def test_uniform_mask_is_nothing_or_everything(tmp_path, level):
    painted(level, level).save(tmp_path / "mask.png")
    assert read_mask(tmp_path / "mask.png").mean() == level / 255


def test_colour_on_white_is_ambiguous(tmp_path):
    painted((255, 0, 0), (255, 255, 255)).save(tmp_path / "mask.png")
    with pytest.raises(ValueError, match="no black background"):
        read_mask(tmp_path / "mask.png")
