"""A full disk and a file that is cut short are failures, and a photo that is left stays the same file."""

import errno
import gzip
import os
import re
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import tifffile
from PIL import Image

from deblur_torch.io import Photo, list_images, read_frames, read_photo, transform_file

PLANES = np.random.default_rng(0).integers(0, 256, (5, 40, 50), np.uint8)
PICTURES = [Image.fromarray(plane) for plane in PLANES]
STILLS = ["a.jpg", "a.png", "a.bmp", "a.webp", "a.tif", "a.fits"]
STACKS = ["pages.tif", "imagej.tif", "cube.fits", "moving.gif", "moving.png", "moving.webp"]


def mirror(photo):
    return replace(photo, image=photo.image.flip(-1))


def make(path):
    if path.suffix == ".fits":
        pytest.importorskip("astropy.io.fits").writeto(path, PLANES[0] if path.stem == "a" else PLANES)
    elif path.stem == "imagej":
        tifffile.imwrite(path, PLANES, imagej=True)
    else:
        more = {} if path.stem == "a" else {"save_all": True, "append_images": PICTURES[1:]}
        PICTURES[0].save(path, **more)
    return path


@contextmanager
def room_for(size):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("operator", [mirror, lambda photo: photo])
@pytest.mark.parametrize("name", STILLS + STACKS)
def test_a_full_disk_fails_and_leaves_the_old_file(tmp_path, name, operator):
    source, output = make(tmp_path / name), tmp_path / "out" / name
    transform_file(source, output, operator)
    old = output.read_bytes()
    for missing in (1, 500, len(old) - 10):
        with pytest.raises(OSError) as raised, room_for(len(old) - missing):
            transform_file(source, output, operator)
        assert (raised.value.errno, raised.value.filename) == (errno.EFBIG, str(output))
        assert [path.read_bytes() for path in output.parent.iterdir()] == [old]


@pytest.mark.parametrize("name", STILLS + STACKS)
def test_a_file_that_is_left_is_copied_byte_for_byte(tmp_path, name):
    source, output = make(tmp_path / name), tmp_path / "out" / name
    assert not transform_file(source, output, lambda photo: replace(photo, image=photo.image.double()))
    assert output.read_bytes() == source.read_bytes()


@pytest.mark.parametrize(
    "operator",
    [
        lambda photo: (photo.image.mul_(0.5), photo)[1],
        lambda photo: replace(photo, image=photo.image + 1 / 255),
        lambda photo: replace(photo, alpha=photo.image),
        Photo.as_float,
    ],
)
def test_any_change_is_written(tmp_path, operator):
    transform_file(make(tmp_path / "a.tif"), tmp_path / "b.tif", operator)
    assert tifffile.imread(tmp_path / "b.tif").tobytes() != PLANES[0].tobytes()


def test_one_changed_plane_among_those_left(tmp_path):
    operators = iter([replace, replace, mirror, replace, replace])
    transform_file(make(tmp_path / "imagej.tif"), tmp_path / "b.tif", lambda photo: next(operators)(photo))
    expected = np.stack([*PLANES[:2], PLANES[2, :, ::-1], *PLANES[3:]])
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), expected)


def test_packed_fits_that_is_left_is_unpacked(tmp_path):
    plain = make(tmp_path / "a.fits").read_bytes()
    (tmp_path / "a.fits.gz").write_bytes(gzip.compress(plain))
    transform_file(tmp_path / "a.fits.gz", tmp_path / "b.fits", replace)
    assert (tmp_path / "b.fits").read_bytes() == plain


@pytest.mark.parametrize(
    "write",
    [
        lambda path: PICTURES[0].save(path, save_all=True, append_images=PICTURES[1:]),
        lambda path: PICTURES[0].save(
            path, save_all=True, append_images=PICTURES[1:], compression="tiff_lzw"
        ),
        *(
            lambda path, options=options: tifffile.imwrite(path, PLANES, **options)
            for options in (
                {},
                {"bigtiff": True, "byteorder": ">"},
                {"imagej": True},
                {"imagej": True, "compression": "zlib"},
                {"ome": True},
                {"truncate": True},
                {"tile": (16, 16)},
            )
        ),
    ],
)
def test_a_tiff_cut_anywhere_is_refused_or_gives_every_plane(tmp_path, write):
    write(path := tmp_path / "a.tif")
    data = path.read_bytes()
    for length in [*range(5, len(data), 331), *range(len(data) - 60, len(data), 13)]:
        path.write_bytes(data[:length])
        try:
            planes = [photo.image[0, 0].numpy() * 255 for photo in read_frames(path)]
        except ValueError as error:
            assert ("could be read" if length > 3500 else "truncated") in str(error), length
        else:
            np.testing.assert_allclose(planes, PLANES, atol=1e-3, err_msg=str(length))


@pytest.mark.parametrize(
    ("name", "told"), [("pages.tif", "only 2 pictures"), ("imagej.tif", "only 2 of its 5 pictures")]
)
def test_a_cut_stack_says_how_many_pictures_it_has_before_any_work(tmp_path, name, told):
    source = make(tmp_path / name)
    source.write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    with pytest.raises(ValueError, match=f"{name}: the file is cut short.*{told} could be read"):
        transform_file(source, tmp_path / "b.tif", lambda photo: pytest.fail("the work began"))
    assert list(tmp_path.iterdir()) == [source]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", STACKS[2:])
def test_a_cut_cube_or_animation_says_how_many_pictures_it_has(tmp_path, name):
    data = (path := make(tmp_path / name)).read_bytes()
    start, end = (2880, 2880 + PLANES.size) if "fits" in name else (0, len(data))
    path.write_bytes(data[: (start + end) // 2])
    with pytest.raises(ValueError, match=f"{name}: the file is cut short.*only 2 .*could be read"):
        transform_file(path, tmp_path / "b.tif", lambda photo: pytest.fail("the work began"))
    between_frames = [found.start() for found in re.finditer(b"!\xf9\4|ANMF|....fcTL", data, re.DOTALL)]
    for length in [*range(end // 3, end, 211), *between_frames[1:], end - 1]:
        path.write_bytes(data[:length])
        with pytest.raises(ValueError, match="could be read"):
            list(read_frames(path))


def test_too_many_pages_are_refused_unread(tmp_path):
    pages = np.zeros(200_001, [("tags", "<u2"), ("next", "<u4")])
    pages["next"][:-1] = 8 + 6 * np.arange(1, len(pages))
    start = make(tmp_path / "a.tif").read_bytes()
    end = 10 + 12 * start[8]
    pages["next"][:-1] += len(start) - 8
    chain = start[:end] + len(start).to_bytes(4, "little") + start[end + 4 :] + pages.tobytes()
    (tmp_path / "a.tif").write_bytes(chain)
    with pytest.raises(ValueError, match="the limit is 200,000"):
        read_photo(tmp_path / "a.tif")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_passed_over(tmp_path):
    os.mkfifo(tmp_path / "pipe.png")
    assert [make(tmp_path / "a.png")] == list_images(tmp_path, recursive=True)
