"""A restored file keeps what it carried, and what another format cannot hold is named."""

import io
import re
import struct
from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps, PngImagePlugin
from PIL.ExifTags import IFD, Base

from deblur_torch.io import read_photo, transform_file, write_photo

NOISE = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8)
PICTURE = Image.fromarray(NOISE)
CLIP = b"\0\0\0\x18ftypisom" + bytes(range(256)) + b"\xff\xd9\xff\xd8"


def invert(source, output):
    return " ".join(transform_file(source, output, lambda photo: replace(photo, image=1 - photo.image)))


def segment(marker, contents):
    return bytes([0xFF, marker]) + (len(contents) + 2).to_bytes(2) + contents


def jpeg(picture, **options):
    picture.save(file := io.BytesIO(), "JPEG", **options)
    return file.getvalue()


def ultra_hdr(order="<", orientation=1):
    """A picture, its gain map and a clip, with the index of CIPA DC-007; and the gain map alone."""
    gain_map = jpeg(PICTURE.convert("L").reduce(2), xmp=b'<x hdrgm:GainMapMax="2"/>')
    exif = Image.Exif()
    exif[Base.Orientation] = orientation

    def first(length, offset):
        head = (b"II" if order == "<" else b"MM") + struct.pack(order + "HI", 42, 8)
        tags = struct.pack(order + "HHHI4s", 3, 0xB000, 7, 4, b"0100")
        tags += struct.pack(order + "HHIIHHIII", 0xB001, 4, 1, 2, 0xB002, 7, 32, 50, 0)
        entries = struct.pack(order + "8I", 0x30000, length, 0, 0, 0, len(gain_map), offset, 0)
        xmp = b'<x hdrgm:Version="1.0" GCamera:MicroVideo="1" GCamera:MicroVideoOffset="%d"/>' % len(CLIP)
        index = segment(0xE2, b"MPF\0" + head + tags + entries)
        return jpeg(PICTURE, xmp=xmp, exif=exif, progressive=True, restart_marker_blocks=1, extra=index)

    draft = first(0, 0)
    return first(len(draft), len(draft) - draft.index(b"MPF\0") - 4) + gain_map + CLIP, gain_map


@pytest.mark.parametrize("order", "<>")
def test_gain_map_and_clip_are_found_by_their_offsets(tmp_path, order):
    data, gain_map = ultra_hdr(order)
    (tmp_path / "a.jpg").write_bytes(data)
    assert not invert(tmp_path / "a.jpg", tmp_path / "b.jpg")
    written = (tmp_path / "b.jpg").read_bytes()
    with Image.open(tmp_path / "b.jpg") as image:
        first, second = image._getmp()[0xB002]
        start = written.index(b"MPF\0") + 4 + second["DataOffset"]
        assert (first["Size"], written[start : start + second["Size"]]) == (start, gain_map)
        assert written[-int(re.search(rb'Offset="(\d+)', image.info["xmp"])[1]) :] == CLIP
        assert b"hdrgm:Version" in image.info["xmp"]
    assert start != data.index(gain_map)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_picture_stays_in_register_with_its_gain_map(tmp_path, orientation):
    (tmp_path / "a.jpg").write_bytes(ultra_hdr(orientation=orientation)[0])
    invert(tmp_path / "a.jpg", tmp_path / "b.jpg")
    with Image.open(tmp_path / "a.jpg") as old, Image.open(tmp_path / "b.jpg") as new:
        assert new.getexif().get(Base.Orientation, 1) == orientation
        assert np.abs(np.asarray(new).astype(int) - ImageOps.invert(old)).mean() < 3


def test_attachments_that_are_left_behind_are_named_and_not_announced(tmp_path):
    (tmp_path / "a.jpg").write_bytes(ultra_hdr()[0])
    assert (
        invert(tmp_path / "a.jpg", tmp_path / "b.png")
        == "PNG cannot hold the input's HDR gain map, motion clip"
    )
    photo = read_photo(tmp_path / "a.jpg")
    write_photo(tmp_path / "cropped.jpg", replace(photo, image=photo.image[..., :9]))
    write_photo(tmp_path / "bare.jpg", replace(photo, metadata=replace(photo.metadata, extras=None)))
    for name in ("b.png", "cropped.jpg", "bare.jpg"):
        assert not re.search(b"hdrgm|MicroVideo|ftyp|MPF", (tmp_path / name).read_bytes())


def test_a_cut_second_picture_is_refused_but_one_that_an_editor_dropped_is_not(tmp_path):
    data, gain_map = ultra_hdr()
    (tmp_path / "cut.jpg").write_bytes(data[: data.index(gain_map) + 200])
    with pytest.raises(ValueError, match="only 1 of its 2 pictures"):
        read_photo(tmp_path / "cut.jpg")
    (tmp_path / "a.jpg").write_bytes(data[: data.index(gain_map)])
    invert(tmp_path / "a.jpg", tmp_path / "b.jpg")
    assert b"MPF" not in (tmp_path / "b.jpg").read_bytes()


def test_makers_segments_comments_and_paths_are_kept(tmp_path):
    counts = segment(0xE3, b"\xff\xd9" + bytes(65531)) + segment(0xE3, b"more") + segment(0xE1, b"FLIR\0\1")
    more = segment(0xE1, b"http://ns.adobe.com/xmp/extension/\0abc")
    path, preview = b"8BIM\x07\xd0\1P\0\0\0\2xy", b"8BIM\4\x0c\0\0\0\0\0\4view"
    extra = counts + more + segment(0xED, b"Photoshop 3.0\0" + preview + path)
    (tmp_path / "a.jpg").write_bytes(jpeg(PICTURE, extra=extra, comment=b"a remark"))
    assert not invert(tmp_path / "a.jpg", tmp_path / "b.jpg")
    written = (tmp_path / "b.jpg").read_bytes()
    assert all(part in written for part in (counts, more, path, b"a remark")) and preview not in written
    told = "maker's data (APP3), maker's data (APP1), extended XMP, comment, Photoshop paths"
    assert told in invert(tmp_path / "a.jpg", tmp_path / "b.tif")


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("start", [44, 45, 300])
def test_offsets_in_a_makers_note_stay_true(tmp_path, suffix, start):
    note = struct.pack("<HHHIII", 1, 6, 2, 8, start + 18, 0) + b"a lens\0\0"
    tags = struct.pack("<HHHIIIHHHIII", 1, IFD.Exif, 4, 1, 26, 0, 1, Base.MakerNote, 7, len(note), start, 0)
    exif = b"Exif\0\0" + (b"II*\0\x08\0\0\0" + tags).ljust(start, b"\0") + note
    (tmp_path / "a.jpg").write_bytes(jpeg(PICTURE, exif=exif))
    invert(tmp_path / "a.jpg", tmp_path / f"b.{suffix}")
    written = (tmp_path / f"b.{suffix}").read_bytes()
    assert written[written.index(b"II*\0") + start + 18 :].startswith(b"a lens")
    with Image.open(tmp_path / f"b.{suffix}") as image:
        assert image.getexif().get_ifd(IFD.Exif)[Base.MakerNote] == note


def test_png_text_is_kept_wherever_it_stands(tmp_path):
    info = PngImagePlugin.PngInfo()
    info.add_text("Copyright", "© Ana")
    info.add_text("workflow", "x" * 999, zip=True)
    info.add_itxt("Title", "عکس", lang="fa")
    info.add(b"saFe", b"kept", after_idat=True)
    info.add(b"unSF", b"about the old pixels")
    PICTURE.save(tmp_path / "a.png", pnginfo=info)
    (tmp_path / "a.png").write_bytes((tmp_path / "a.png").read_bytes() + CLIP)
    told = "not kept: the input's unSF chunk, data after the picture"
    assert invert(tmp_path / "a.png", tmp_path / "b.png") == told
    with Image.open(tmp_path / "b.png") as written:
        assert written.text == {"Copyright": "© Ana", "workflow": "x" * 999, "Title": "عکس"}
        assert [chunk[:2] for chunk in written.private_chunks] == [(b"saFe", b"kept")]
    assert invert(tmp_path / "b.png", tmp_path / "c.jpg") == "JPEG cannot hold the input's text, saFe chunk"


def test_a_heics_clip_is_named(tmp_path):
    xmp = b'<x GCamera:MotionPhoto="1"/>'
    pytest.importorskip("pillow_heif").from_pillow(PICTURE).save(tmp_path / "a.heic", xmp=xmp)
    assert invert(tmp_path / "a.heic", tmp_path / "b.jpg") == "not kept: the input's motion clip"
    assert b"MotionPhoto" not in (tmp_path / "b.jpg").read_bytes()


def exif_of(tags):
    exif = Image.Exif()
    exif.update(tags)
    return exif.tobytes()[6:]


def cr3():
    parts = [{Base.Model: "Model"}, {Base.ISOSpeedRatings: 400}, {6: "a lens, by name"}, {1: "N"}]
    boxes = [b"CMT%d" % number + exif_of(tags) for number, tags in enumerate(parts, 1)]
    return b"\0\0\0\x0cftypcrx " + b"".join((len(box) + 4).to_bytes(4) + box for box in boxes)


def raf():
    tags = {Base.Model: "Model", IFD.Exif: {Base.ISOSpeedRatings: 400}, IFD.GPSInfo: {1: "N"}}
    preview = jpeg(PICTURE, exif=b"Exif\0\0" + exif_of(tags))
    return (b"FUJIFILMCCD-RAW ".ljust(84) + struct.pack(">II", 148, len(preview))).ljust(148) + preview


@pytest.mark.parametrize("contents", [cr3, raf])
def test_exif_of_raw_files_that_are_no_tiff(tmp_path, monkeypatch, contents):
    rawpy = pytest.importorskip("rawpy")
    sensor = MagicMock()  # No library writes these formats' samples.
    sensor.__enter__.return_value = sensor
    sensor.sizes = SimpleNamespace(width=32, height=24, flip=0)
    sensor.postprocess.return_value = NOISE * np.uint16(257)
    monkeypatch.setattr(rawpy, "imread", lambda file: sensor)
    (tmp_path / "a").write_bytes(contents())
    invert(tmp_path / "a", tmp_path / "b.jpg")
    with Image.open(tmp_path / "b.jpg") as written:
        exif = written.getexif()
        assert (exif[Base.Model], exif.get_ifd(IFD.GPSInfo)[1]) == ("Model", "N")
        assert exif.get_ifd(IFD.Exif)[Base.ISOSpeedRatings] == 400
        assert contents is raf or b"a lens, by name" in exif.get_ifd(IFD.Exif)[Base.MakerNote]


GDAL = '<GDALMetadata><Item name="DESCRIPTION" sample="3">NIR</Item></GDALMetadata>'
MAP_TAGS = [(33550, "d", 3, (0.5, 0.25, 0)), (34735, "H", 4, (1, 1, 0, 0)), (42112, "s", 0, GDAL)]


@pytest.mark.parametrize("pages", [1, 2])
@pytest.mark.parametrize(
    ("photometric", "labels", "restored", "options"),
    [
        ("rgb", (0,), 3, {}),
        ("rgb", (0,), 3, {"byteorder": ">", "planarconfig": "separate"}),
        ("rgb", (0, 2, 0), 3, {"byteorder": ">"}),
        ("minisblack", (0,), 1, {}),
        ("minisblack", (0, 0), 3, {}),
        ("minisblack", (0, 0, 0), 3, {}),
    ],
)
def test_further_bands_and_gdals_tags_are_unchanged(tmp_path, pages, photometric, labels, restored, options):
    count = len(labels) + (3 if photometric == "rgb" else 1)
    data = np.random.default_rng(0).integers(0, 65536, (pages, 9, 14, count), np.uint16)
    axis = 1 if "planarconfig" in options else 3
    options = {"planarconfig": "contig", "photometric": photometric, "extrasamples": labels} | options
    tifffile.imwrite(tmp_path / "a.tif", np.moveaxis(data, 3, axis), extratags=MAP_TAGS, **options)
    assert (read_photo(tmp_path / "a.tif").alpha is not None) == (2 in labels)
    invert(tmp_path / "a.tif", tmp_path / "b.tif")
    data[..., :restored] = 65535 - data[..., :restored]
    with tifffile.TiffFile(tmp_path / "a.tif") as old, tifffile.TiffFile(tmp_path / "b.tif") as new:
        np.testing.assert_array_equal(new.asarray(), np.moveaxis(data, 3, axis))
        for tag in ("PhotometricInterpretation", "ExtraSamples", 33550, 34735, 42112):
            assert new.pages[0].tags[tag].value == old.pages[0].tags[tag].value
    told = "georeferencing, GDAL metadata" + ", further bands" * (count > restored)
    assert told in invert(tmp_path / "a.tif", tmp_path / "b.png")


@pytest.mark.parametrize(
    ("dtype", "text"),
    [("u1", "0"), ("u2", "65535"), ("i2", "-32768"), ("f4", "-9999"), ("f4", "nan"), ("f4", "-3.40282e+38")],
)
def test_no_data_neither_spreads_nor_moves(tmp_path, dtype, text):
    data = np.full((9, 14), 100, dtype)
    data[:3, :4] = np.finfo("f4").min if "e+" in text else float(text)
    tifffile.imwrite(tmp_path / "a.tif", data, extratags=[(42113, "s", 0, text)])
    transform_file(tmp_path / "a.tif", tmp_path / "b.tif", lambda x: replace(x, image=x.image.flip(-1) / 2))
    with tifffile.TiffFile(tmp_path / "b.tif") as new:
        np.testing.assert_allclose(new.asarray(), np.where(data == 100, 50, data), rtol=1e-6)
        assert new.pages[0].tags[42113].value == text


def test_a_measured_pixel_never_becomes_no_data(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.uint8([[0, 255, 9]]), extratags=[(42113, "s", 0, "0")])
    invert(tmp_path / "a.tif", tmp_path / "b.tif")
    assert tifffile.imread(tmp_path / "b.tif").tolist() == [[0, 1, 246]]


def test_a_tiffs_mask_is_no_picture(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(NOISE, metadata=None)
        tiff.write(NOISE[..., 0] > 9, photometric="mask", subfiletype=4, metadata=None)
    assert invert(tmp_path / "a.tif", tmp_path / "b.tif") == "not kept: the input's mask page"
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), 255 - NOISE)
