from dataclasses import replace

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, ImageSequence

from deblur_torch.io import read_frames, transform_file
from deblur_torch.io.signatures import format_of_contents

DURATIONS = [40, 120, 70, 1000]


def mirror(photo):
    return replace(
        photo, image=photo.image.flip(-1), alpha=None if photo.alpha is None else photo.alpha.flip(-1)
    )


def animate(path, is_clear=False, **options):
    """A square that crosses a ground of few colours, or a clear one. Only its path is stored anew."""
    ground = np.random.default_rng(0).integers(0, 4, (12, 20, 4), np.uint8) * 80
    ground[..., 3] = 0 if is_clear else 255
    frames = np.stack([ground] * 4)
    for index, frame in enumerate(frames):
        frame[3:8, 4 * index : 4 * index + 5] = (255, 60 * index, 0, 255)
    first, *others = (Image.fromarray(frame if is_clear else frame[..., :3]) for frame in frames)
    options |= {"disposal": 2 if path.suffix == ".gif" else 1} if is_clear else {}
    first.save(path, save_all=True, append_images=others, duration=DURATIONS, lossless=True, **options)
    return frames * (frames[..., 3:] > 0)


def shown(path):
    frames, durations = [], []
    with Image.open(path) as image:
        for frame in ImageSequence.Iterator(image):
            frames.append(np.asarray(frame.convert("RGBA")))
            durations.append(frame.info["duration"])
        return np.multiply(frames, np.array(frames)[..., 3:] > 0), durations, image.info.get("loop")


@pytest.mark.parametrize("is_clear", [False, True])
@pytest.mark.parametrize("new", ["gif", "png", "webp"])
@pytest.mark.parametrize("old", ["gif", "png", "webp"])
def test_every_frame_is_processed_and_keeps_its_time(tmp_path, old, new, is_clear):
    expected = animate(tmp_path / f"a.{old}", is_clear, loop=3)
    transform_file(tmp_path / f"a.{old}", tmp_path / f"b.{new}", mirror)
    frames, durations, loop = shown(tmp_path / f"b.{new}")
    np.testing.assert_array_equal(frames, expected[:, :, ::-1])
    # A GIF counts repeats, and the others count plays.
    assert (durations, loop) == (DURATIONS, 3 + (old == "gif") - (new == "gif"))


@pytest.mark.parametrize("options", [{}, {"loop": 0, "comment": b"by Ana"}])
def test_a_gif_plays_once_or_without_end(tmp_path, options):
    animate(tmp_path / "a.gif", **options)
    transform_file(tmp_path / "a.gif", tmp_path / "b.gif", mirror)
    with Image.open(tmp_path / "b.gif") as written:
        assert {key: written.info[key] for key in ("loop", "comment") if key in written.info} == options


def test_an_animation_as_a_stack_and_as_one_picture(tmp_path):
    expected = animate(tmp_path / "a.gif")[:, :, ::-1, :3]
    assert "no sound, timing" in transform_file(tmp_path / "a.gif", tmp_path / "b.tif", mirror)[0]
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "b.tif"), expected)
    assert "first of the file's 4" in transform_file(tmp_path / "a.gif", tmp_path / "b.jpg", mirror)[0]


def test_only_an_animation_is_written_as_gif(tmp_path):
    animate(tmp_path / "a.gif")
    Image.new("L", (4, 4)).save(tmp_path / "still.gif")
    assert (format_of_contents(tmp_path / "a.gif").name, format_of_contents(tmp_path / "still.gif")) == (
        "GIF",
        None,
    )
    with pytest.raises(ValueError, match="except from an animation"):
        transform_file(tmp_path / "still.gif", tmp_path / "b.gif", mirror)


def test_an_animated_png_keeps_16_bits(tmp_path):
    frames = np.random.default_rng(0).integers(0, 65536, (3, 9, 14, 3), np.uint16)
    (tmp_path / "a.png").write_bytes(imagecodecs.apng_encode(frames))
    transform_file(tmp_path / "a.png", tmp_path / "b.png", mirror)
    np.testing.assert_array_equal(
        imagecodecs.apng_decode((tmp_path / "b.png").read_bytes()), frames[:, :, ::-1]
    )


def test_a_pngs_picture_outside_its_animation_is_no_frame(tmp_path):
    expected = animate(tmp_path / "a.png", default_image=True)[1:, :, ::-1]
    assert "not kept" in transform_file(tmp_path / "a.png", tmp_path / "b.png", mirror)[0]
    np.testing.assert_array_equal(shown(tmp_path / "b.png")[0], expected)


@pytest.mark.parametrize("suffix", ["avif", "heic"])
def test_every_picture_of_a_format_that_is_only_read(tmp_path, suffix):
    pictures = [Image.new("RGB", (64, 64), (level,) * 3) for level in (51, 102, 204)]
    if suffix == "heic":
        file = pytest.importorskip("pillow_heif").from_pillow(pictures[0])
        for picture in pictures[1:]:
            file.add_from_pillow(picture)
        file.save(tmp_path / "a.heic")
    else:
        pictures[0].save(tmp_path / "a.avif", save_all=True, append_images=pictures[1:], max_threads=1)
    levels = [float(photo.image.mean()) for photo in read_frames(tmp_path / f"a.{suffix}")]
    assert levels == pytest.approx([0.2, 0.4, 0.8], abs=0.02)
