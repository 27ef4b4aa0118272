"""TIFF stacks, FITS and camera raw."""

import gzip
import sys
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

from deblur_torch.io import read_frames, read_image, read_kernel, read_photo, transform_file, write_photo


def mirror(photo):
    return replace(photo, image=photo.image.flip(-1))


def counts(*shape, dtype="u2"):
    return np.random.default_rng(0).integers(0, 200, shape).astype(dtype)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("axes", "shape"), [("YX", ()), ("ZYX", (5,)), ("TZCYX", (2, 3, 2))])
def test_imagej_keeps_axes_and_calibration(tmp_path, order, axes, shape):
    data = counts(*shape, 9, 14)
    described = {"axes": axes, "unit": "um", "spacing": 0.7, "finterval": 2.5, "Info": "née Müller"}
    options = {"resolution": (1 / 0.13, 1 / 0.26), "byteorder": order}
    tifffile.imwrite(tmp_path / "a.tif", data, imagej=True, metadata=described, **options)
    assert not transform_file(tmp_path / "a.tif", tmp_path / "b.tif", mirror)
    with tifffile.TiffFile(tmp_path / "a.tif") as old, tifffile.TiffFile(tmp_path / "b.tif") as new:
        np.testing.assert_array_equal(new.asarray(), data[..., ::-1])
        assert (new.series[0].axes, new.imagej_metadata) == (axes, old.imagej_metadata)
        assert new.series[0].dataoffset is not None  # contiguous, as ImageJ expects
        assert (new.pages[0].resolution, new.pages[0].resolutionunit) == (old.pages[0].resolution, 1)


@pytest.mark.parametrize(
    ("axes", "shape", "dtype"),
    [
        ("ZCYX", (3, 2, 9, 14), "u2"),
        ("YX", (9, 14), "i2"),
        ("TSYX", (2, 3, 9, 14), "u1"),
        ("TYX", (2, 9, 14), "f4"),
    ],
)
def test_ome_keeps_axes_and_calibration(tmp_path, axes, shape, dtype):
    data = counts(*shape, dtype=dtype)
    described = {"axes": axes, "PhysicalSizeX": 0.13, "PhysicalSizeXUnit": "µm"}
    colours = "rgb" if "S" in axes else "minisblack"
    tifffile.imwrite(
        tmp_path / "a.ome.tif", data, metadata=described, photometric=colours, compression="zlib"
    )
    transform_file(tmp_path / "a.ome.tif", tmp_path / "b.ome.tif", mirror)
    with tifffile.TiffFile(tmp_path / "b.ome.tif") as new:
        np.testing.assert_allclose(new.asarray(), data[..., ::-1], atol=1e-4)
        pixels = tifffile.xml2dict(new.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (new.series[0].axes, pixels["PhysicalSizeX"], pixels["PhysicalSizeXUnit"]) == (
            axes,
            0.13,
            "µm",
        )
        assert pixels["Type"] == {"u1": "uint8", "u2": "uint16"}.get(dtype, "float")


@pytest.mark.parametrize(
    "options",
    [{}, {"bigtiff": True}, {"truncate": True}, {"imagej": True, "truncate": True}, {"metadata": None}],
)
def test_every_plane_is_read_and_written(tmp_path, options):
    data = counts(5, 9, 14)
    tifffile.imwrite(tmp_path / "a.tif", data, **options)
    transform_file(tmp_path / "a.tif", tmp_path / "b.tif", mirror)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), data[..., ::-1])
    write_photo(tmp_path / "one.tif", read_photo(tmp_path / "a.tif"))
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "one.tif"), data[0])
    with pytest.warns(UserWarning, match="first of 5"):
        read_image(tmp_path / "a.tif")


def test_imagej_lookup_table_stays_a_way_to_show_the_counts(tmp_path):
    data, table = counts(2, 9, 14, dtype="u1"), np.outer([0, 256, 0], np.arange(256)).astype("u2")
    tifffile.imwrite(tmp_path / "a.tif", data, imagej=True, colormap=table)
    transform_file(tmp_path / "a.tif", tmp_path / "b.tif", mirror)
    with tifffile.TiffFile(tmp_path / "b.tif") as new:
        np.testing.assert_array_equal(new.asarray(), data[..., ::-1])
        np.testing.assert_array_equal(new.pages[0].colormap, table)


def test_a_stack_that_fails_midway_leaves_nothing(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", counts(5, 9, 14), imagej=True)
    (tmp_path / "a.tif").write_bytes((tmp_path / "a.tif").read_bytes()[:1000])
    with pytest.raises(ValueError, match=r"a\.tif: .*truncated"):
        transform_file(tmp_path / "a.tif", tmp_path / "b.tif", mirror)
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]


@pytest.fixture
def fits():
    return pytest.importorskip("astropy.io.fits")


@pytest.mark.parametrize(
    ("name", "shape", "dtype"),
    [("a.fits", (9, 14), "u2"), ("a.fit", (2, 3, 9, 14), "f4"), ("a.fits.gz", (9, 14), "f8")],
)
def test_fits_keeps_its_header_and_its_units(tmp_path, fits, name, shape, dtype):
    data = counts(*shape, dtype=dtype) * 300
    header = fits.Header([("OBJECT", "M 31", "the target"), ("CRVAL1", 10.68), ("COMMENT", "clear")])
    fits.writeto(tmp_path / name, data, header, checksum=True)
    transform_file(tmp_path / name, tmp_path / "b.fits", mirror)
    write_photo(tmp_path / "one.fits", read_photo(tmp_path / name))
    for path, expected in (("b.fits", data[..., ::-1]), ("one.fits", data.reshape(-1, 9, 14)[0])):
        with fits.open(tmp_path / path) as (unit,):
            assert unit.verify_checksum() == 1
            np.testing.assert_allclose(unit.data, expected, rtol=1e-6)
            assert all(unit.header.cards[card.keyword].image == card.image for card in header.cards)
    assert "FITS header" in transform_file(tmp_path / name, tmp_path / "b.tif", mirror)[0]


def test_fits_keeps_blanks_and_other_units(tmp_path, fits):
    data = counts(9, 14, dtype="f4")
    data[2, 3] = np.nan
    table = fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.0, 2.0])])
    science = [fits.ImageHDU(data, name="SCI"), fits.CompImageHDU(counts(8, 8), name="SCI")]
    units = [fits.PrimaryHDU(), fits.ImageHDU(counts(9, 14), name="DQ"), *science, table]
    fits.HDUList(units).writeto(tmp_path / "a.fits")
    notes = transform_file(tmp_path / "a.fits", tmp_path / "b.fits", lambda x: replace(x, image=x.image * 20))
    assert notes == ["the other images in the file were copied unchanged: DQ"]
    with fits.open(tmp_path / "b.fits") as new:
        np.testing.assert_array_equal(new[1].data, counts(9, 14))
        np.testing.assert_allclose(new[2].data, 20 * data, rtol=1e-6)
        np.testing.assert_allclose(new[3].data, 20 * counts(8, 8), rtol=1e-6)
        assert new[4].data["flux"].tolist() == [1, 2]


@pytest.mark.parametrize("name", ["a.fits", "a.fits.gz"])
def test_fits_units_that_are_not_restored_stay_byte_for_byte(tmp_path, fits, name):
    scaled = fits.ImageHDU(counts(9, 14, dtype="f4"), name="ERR")
    scaled.scale("int16", bscale=0.5, bzero=7)
    others = [fits.ImageHDU(counts(9, 14, dtype=dtype), name="DQ") for dtype in ("u2", "u4", "i1")]
    others += [scaled, fits.CompImageHDU(counts(9, 14), name="MASK")]
    units = fits.HDUList([fits.PrimaryHDU(counts(9, 14)), *others])
    units.writeto(tmp_path / name, checksum=True)
    transform_file(tmp_path / name, tmp_path / "b.fits", mirror)
    with (gzip.open if "gz" in name else open)(tmp_path / name, "rb") as file:
        assert (tmp_path / "b.fits").read_bytes().endswith(file.read()[2 * 2880 :])
    with fits.open(tmp_path / "b.fits", checksum=True) as new:
        assert (new[0].header["EXTEND"], new[0].verify_checksum(), new[1].data.dtype) == (True, 1, "u2")
    assert "other FITS units" in transform_file(tmp_path / name, tmp_path / "b.tif", mirror)[0]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("length", [2 * 2880 + 3, 2 * 2880 + 900, 3 * 2880 + 9])
def test_fits_cut_in_a_later_unit_is_refused(tmp_path, fits, length):
    fits.HDUList([fits.PrimaryHDU(counts(9, 14)), fits.ImageHDU(counts(9, 14))]).writeto(tmp_path / "a.fits")
    (tmp_path / "a.fits").write_bytes((tmp_path / "a.fits").read_bytes()[:length])
    with pytest.raises(ValueError, match="cut short"):
        read_photo(tmp_path / "a.fits")


@pytest.mark.parametrize(
    ("cards", "pattern"),
    [
        *(({"BAYERPAT": pattern}, pattern) for pattern in ("RGGB", "BGGR", "GRBG", "GBRG")),
        ({"BAYERPAT": "RGGB", "XBAYROFF": 1}, "GRBG"),
        ({"BAYERPAT": "RGGB", "ROWORDER": "BOTTOM-UP"}, "GBRG"),
        ({"BAYERPAT": "RGGB", "ROWORDER": "BOTTOM-UP"}, "RGGB"),
        ({"BAYERPAT": "RGGB"}, "GBRG"),
    ],
)
def test_a_bayer_frame_keeps_its_colours(tmp_path, fits, cards, pattern):
    colour = {"R": 900, "G": 400, "B": 100}
    mosaic = np.tile(np.reshape([colour[letter] for letter in pattern], (2, 2)), (5, 7)).astype("u2")
    fits.writeto(tmp_path / "a.fits", mosaic, fits.Header(cards))

    def smear(photo):
        return replace(photo, image=(photo.image + photo.image.roll(1, -1)) / 4)

    for name in ("b.fits", "b.tif"):
        transform_file(tmp_path / "a.fits", tmp_path / name, smear)
    data, header = fits.getdata(tmp_path / "b.fits", header=True)
    np.testing.assert_allclose(data, mosaic / 2, rtol=1e-6)
    assert all(header[key] == value for key, value in cards.items())
    np.testing.assert_allclose(
        tifffile.imread(tmp_path / "b.tif"), np.tile([450, 200, 50], (10, 14, 1)), 1e-6
    )


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ((99_999, 99_999), "the limit is 300"),
        ((9, 9, 10**9), "the limit is 200,000"),
        ((9999, 9999, 9999), "the limit is 4,000,000,000"),
        ((9999, 9999, 30), "only 0 of its 30"),
    ],
)
def test_a_huge_fits_header_is_refused_unread(tmp_path, fits, shape, cause):
    cards = [("SIMPLE", True), ("BITPIX", 16), ("NAXIS", len(shape))]
    header = fits.Header(cards + [(f"NAXIS{axis}", side) for axis, side in enumerate(shape, 1)])
    (tmp_path / "a.fits").write_bytes(header.tostring().encode() + bytes(2880))
    with pytest.raises(ValueError, match=cause):
        read_photo(tmp_path / "a.fits")


def test_fits_as_a_kernel_a_table_and_a_stump(tmp_path, fits):
    fits.writeto(tmp_path / "k.fits", np.array([[1.0, 4, 1], [2, 8, 4]]))
    np.testing.assert_allclose(read_kernel(tmp_path / "k.fits")[0, 0] * 20, [[1, 4, 1], [2, 8, 4]], rtol=1e-6)
    fits.PrimaryHDU().writeto(tmp_path / "empty.fits")
    with pytest.raises(ValueError, match="holds no image"):
        read_photo(tmp_path / "empty.fits")
    (tmp_path / "cut.fits").write_bytes((tmp_path / "k.fits").read_bytes()[:2890])
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="truncated"):
        read_photo(tmp_path / "cut.fits")


def write_dng(path, light):
    """A grey scene on a 12-bit Bayer sensor with a black level of 256, held on its side."""
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (33421, "H", 2, (2, 2)), (33422, "B", 4, (0, 1, 1, 2))]
    tags += [(50714, "H", 1, 256), (50717, "H", 1, 4095), (50728, "2I", 3, (1,) * 6), (274, "H", 1, 6)]
    tags += [(271, "s", 0, "Maker"), (272, "s", 0, "Model")]
    mosaic = (256 + light * (4095 - 256)).round().astype("u2")
    tifffile.imwrite(path, mosaic, photometric="cfa", extratags=tags, metadata=None)


def test_raw_is_developed_upright_in_linear_light(tmp_path):
    pytest.importorskip("rawpy")
    write_dng(tmp_path / "a.dng", np.repeat([0.1, 0.4], 32) * np.ones((48, 1)))
    (photo,) = read_frames(tmp_path / "a.dng")
    assert photo.image.shape == (1, 3, 64, 48)
    np.testing.assert_allclose(photo.image[0, :, (16, 48), 24], [[0.1, 0.4]] * 3, atol=2e-3)
    for name in ("b.tif", "b.jpg"):
        write_photo(tmp_path / name, photo)
    with tifffile.TiffFile(tmp_path / "b.tif") as linear, Image.open(tmp_path / "b.jpg") as shown:
        assert linear.asarray()[16, 24, 1] / 65535 == pytest.approx(0.1, abs=2e-3)
        assert linear.pages[0].iccprofile and "icc_profile" not in shown.info
        assert shown.getpixel((24, 16)) == pytest.approx((89, 89, 89), abs=2)  # 0.1 on the sRGB curve
        assert shown.getexif()[271] == "Maker"


@pytest.mark.parametrize(
    ("head", "module", "extra"),
    [
        (b"SIMPLE  =", "astropy.io.fits", "fits"),
        (b"FUJIFILMCCD", "rawpy", "raw"),
        (b"\0\0\0 ftypisom", "av", "video"),
    ],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, head, module, extra):
    (tmp_path / "a").write_bytes(head)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ValueError, match=rf"needs the extra deblur-torch\[{extra}\]"):
        read_photo(tmp_path / "a")
