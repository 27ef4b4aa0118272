"""What a file says about its pixels is kept, or its loss is named."""

import itertools
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageCms, ImageOps, IptcImagePlugin, PngImagePlugin
from PIL.ExifTags import IFD, Base

from deblur_torch.io import read_image, read_photo, transform_file, write_photo

XMP = '<x><rdf:Description xmp:Rating="4" dc:rights="© Ünal" tiff:Orientation="6"/></x>'.encode()
IPTC = b"\x1c\x02\x74\x00\x07(c) Ana"


def copy(source, output):
    return " ".join(transform_file(source, output, lambda photo: photo))


def values(path):
    return read_image(path)[0].permute(1, 2, 0).numpy()


def test_exif_keeps_each_type_and_every_byte_of_text(tmp_path):
    artist = "© Ünal\0".encode()
    # ExposureBias is a signed rational, and SceneType is undefined: neither can be guessed from its value.
    first = struct.pack("<HHHIIHHIII", 2, 315, 2, len(artist), 38, 34665, 4, 1, 38 + len(artist), 0) + artist
    start = 8 + len(first) + 42
    details = struct.pack(
        "<HHHIIHHIIHHIIIii", 3, 37380, 10, 1, start, 40962, 4, 1, 14, 41729, 7, 1, 1, 0, 0, 3
    )
    Image.new("RGB", (14, 9)).save(tmp_path / "a.jpg", exif=b"Exif\0\0II*\0\x08\0\0\0" + first + details)
    for name in ("b.jpg", "b.png", "b.tif", "b.webp"):
        write_photo(tmp_path / name, read_photo(tmp_path / "a.jpg"))
        written = (tmp_path / name).read_bytes()
        assert artist in written
        assert all(struct.pack("<HHI", *tag, 1) in written for tag in ((37380, 10), (40962, 4), (41729, 7)))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_subject_and_resolution_turn_with_the_picture(tmp_path, orientation):
    picture, exif = Image.new("L", (14, 9)), Image.Exif()
    picture.putpixel((3, 2), 255)
    exif.update({Base.Orientation: orientation, Base.XResolution: 300.0, Base.YResolution: 150.0})
    exif[IFD.Exif] = {0x9214: (3, 2, 5, 1)}
    picture.save(tmp_path / "a.png", exif=exif, dpi=(300, 150))
    write_photo(tmp_path / "b.png", read_photo(tmp_path / "a.png"))
    with Image.open(tmp_path / "a.png") as original, Image.open(tmp_path / "b.png") as written:
        left, top, _, _ = ImageOps.exif_transpose(original).getbbox()
        turn, tags = -1 if orientation >= 5 else 1, written.getexif()
        assert tags.get_ifd(IFD.Exif)[0x9214] == (left, top, *(5, 1)[::turn])
        assert (tags[Base.XResolution], tags[Base.YResolution]) == (300, 150)[::turn]
        assert written.info["dpi"] == pytest.approx((300, 150)[::turn], abs=0.02)


def test_xmp_and_iptc_pass_through_every_format_that_holds_them(tmp_path):
    resource = b"Photoshop 3.0\08BIM\4\4\0\0" + len(IPTC).to_bytes(4) + IPTC
    segment = b"\xff\xed" + (len(resource) + 2).to_bytes(2) + resource
    Image.new("RGB", (14, 9)).save(tmp_path / "a.jpg", xmp=XMP, extra=segment)
    names = ["a.jpg", "b.png", "c.tif", "d.jpg", "e.webp"]
    notes = [copy(tmp_path / old, tmp_path / new) for old, new in itertools.pairwise(names)]
    assert notes == ["", "", "", "WebP cannot hold the input's IPTC"]
    for name in names[1:]:
        with Image.open(tmp_path / name) as written:
            assert written.size == (9, 14)
            assert written.info["xmp"] == XMP.replace(b'"6"', b'"1"')
            assert name[0] in "be" or IptcImagePlugin.getiptcinfo(written)[2, 116] == b"(c) Ana"
    assert "XMP, IPTC" in copy(tmp_path / "a.jpg", tmp_path / "f.bmp")


def test_png_with_megabytes_of_text_and_profile(tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes() + bytes(2**21)
    chunks = PngImagePlugin.PngInfo()
    chunks.add_text("workflow", "x" * 9_000_000)
    chunks.add_itxt("XML:com.adobe.xmp", "<a>" + "b" * 2**21 + "</a>", zip=True)
    Image.new("RGB", (4, 4), "white").save(tmp_path / "a.png", pnginfo=chunks, icc_profile=profile)
    photo = read_photo(tmp_path / "a.png")
    assert (photo.image.amin(), photo.metadata.icc_profile, len(photo.metadata.xmp)) == (
        1,
        profile,
        2**21 + 7,
    )
    assert "XMP" in copy(tmp_path / "a.png", tmp_path / "b.jpg")


@pytest.mark.parametrize(
    ("kind", "contents", "note"),
    [
        (b"gAMA", (100_000).to_bytes(4), "colour tags (gAMA)"),
        (b"cICP", bytes([9, 16, 0, 1]), "HDR colour tags (cICP or nclx, PQ)"),
        (b"cICP", bytes([12, 13, 0, 1]), "colour tags (cICP or nclx 12/13)"),
        (b"gAMA", (45_455).to_bytes(4), ""),
        (b"cICP", bytes([1, 13, 0, 1]), ""),
    ],
)
def test_colour_tags_are_kept_or_named(tmp_path, kind, contents, note):
    chunks = PngImagePlugin.PngInfo()
    chunks.add(kind, contents)
    Image.new("RGB", (4, 4)).save(tmp_path / "a.png", pnginfo=chunks)
    assert copy(tmp_path / "a.png", tmp_path / "b.jpg").removeprefix("JPEG cannot hold the input's ") == note
    write_photo(tmp_path / "b.png", read_photo(tmp_path / "a.png"))
    assert kind + contents in (tmp_path / "b.png").read_bytes()


def test_heic_with_hdr_tags_and_premultiplied_alpha(tmp_path):
    pillow_heif = pytest.importorskip("pillow_heif")
    tags = {"color_primaries": 9, "transfer_characteristics": 18, "save_nclx_profile": True}
    pillow_heif.encode(
        "RGBa", (64, 64), bytes([100, 50, 20, 128]) * 64**2, tmp_path / "a.heic", quality=95, **tags
    )
    np.testing.assert_allclose(values(tmp_path / "a.heic")[9, 9] * 255, [200, 100, 40], atol=5)
    assert "HLG" in copy(tmp_path / "a.heic", tmp_path / "b.tif")


@pytest.mark.parametrize(
    ("name", "white", "encode"),
    [
        ("a.ppm", 65535, lambda x: b"P6\n# a comment\n14 9\n65535\n" + x.astype(">u2").tobytes()),
        ("a.ppm", 1023, lambda x: b"P3 14 9 1023\n" + " ".join(map(str, x.ravel())).encode()),
        ("a.jp2", 65535, lambda x: imagecodecs.jpeg2k_encode(x, codecformat="jp2")),
        ("a.j2k", 4095, lambda x: imagecodecs.jpeg2k_encode(x, codecformat="j2k", bitspersample=12)),
        ("a.avif", 1023, lambda x: imagecodecs.avif_encode(x, 100, bitspersample=10, numthreads=1)),
        ("a.avif", 4095, lambda x: imagecodecs.avif_encode(x, 100, bitspersample=12, numthreads=1)),
    ],
)
def test_deep_colour_keeps_every_bit(tmp_path, name, white, encode):
    samples = np.random.default_rng(0).integers(0, white + 1, (9, 14, 3), np.uint16)
    (tmp_path / name).write_bytes(encode(samples))
    assert read_photo(tmp_path / name).metadata.bit_depth == 16
    np.testing.assert_array_equal((values(tmp_path / name) * white).round(), samples)


def test_avif_colour_tags_are_named(tmp_path):
    data = imagecodecs.avif_encode(np.zeros((8, 8, 3), np.uint16), bitspersample=10, numthreads=1)
    start = data.index(b"colrnclx") + 8
    (tmp_path / "a.avif").write_bytes(data[:start] + struct.pack(">HH", 9, 16) + data[start + 4 :])
    assert "PQ" in copy(tmp_path / "a.avif", tmp_path / "b.jpg")


@pytest.mark.parametrize(
    ("dtype", "black", "white"),
    [
        ("f4", -3.3, 977),
        ("f4", 0, 1e-30),
        ("f4", 0, 1e30),
        ("f8", 1e12, 1e12 + 9),
        ("i4", 0, 2e9),
        ("i2", -99, 99),
    ],
)
def test_untouched_floats_come_back_bit_for_bit(tmp_path, dtype, black, white):
    stored = np.random.default_rng(0).uniform(black, white, (9, 14)).astype(dtype)
    tifffile.imwrite(tmp_path / "a.tif", stored)
    assert len(read_photo(tmp_path / "a.tif").image.unique()) == len(np.unique(stored))
    write_photo(tmp_path / "b.tif", read_photo(tmp_path / "a.tif"))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), stored)


@pytest.mark.parametrize(
    ("name", "head", "called"),
    [
        ("a.png", b"8BPS\0\1", "a Photoshop file"),
        ("a.exr", b"v/1\1", "an OpenEXR file"),
        ("a", bytes(128) + b"DICM", "a DICOM file"),
        ("a.czi", b"ZISRAWFILE", "a Zeiss CZI file"),
        ("a.jxl", b"\xff\x0a", "a JPEG XL file"),
        ("a.tga", b"\0\0\2", "a Targa file"),
        ("a.xyz", b"\1\2\3", "any format that deblur-torch reads"),
    ],
)
def test_a_format_that_is_not_read_is_named_and_not_called_damaged(tmp_path, name, head, called):
    (tmp_path / name).write_bytes(head + bytes(99))
    with pytest.raises(ValueError, match=called) as refusal:
        read_image(tmp_path / name)
    assert "damaged" not in str(refusal.value)
