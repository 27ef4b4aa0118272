"""Videos that are cut short or cannot be written."""

import errno
import os
import random
import re

import pytest

from deblur_torch.io import read_frames, read_photo
from tests.io.videos import film, mirror, rewritten


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mkv", {"sounds": ["flac"]}),
        ("a.mkv", {"options": {"live": "1"}}),
        ("a.webm", {"codec": "libvpx"}),
        ("a.avi", {"codec": "mjpeg", "pixels": "yuvj420p", "sounds": ["pcm_s16le"]}),
        ("a.mp4", {"options": {"movflags": "faststart"}}),
        ("a.mp4", {"options": {"movflags": "frag_every_frame+empty_moov"}}),
        ("a.flv", {}),
        ("a.ts", {}),
        ("a.mpg", {"codec": "mpeg1video"}),
        ("a.wmv", {"codec": "wmv2"}),
        ("a.y4m", {"codec": "rawvideo"}),
    ],
)
def test_a_video_that_is_cut_short_fails_and_counts_its_frames(tmp_path, name, options):
    whole = film(tmp_path / name, frames=12, **options).read_bytes()
    assert len(list(read_frames(tmp_path / name))) == 12
    chance, counts = random.Random(0), []
    for share in (0.5, 0.65, 0.8):
        (tmp_path / name).write_bytes(whole[: int(len(whole) * chance.uniform(share, share + 0.05)) | 1])
        with pytest.raises(
            ValueError, match=rf"{name}: .*cut short.* only \d+ .*frames could be read"
        ) as error:
            rewritten(tmp_path / name, ".mkv")
        counts.append(int(re.search(r"only (\d+)", str(error.value))[1]))
    assert 0 < counts[0] < counts[-1] <= 12
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


def test_a_gap_in_a_download_fails_but_bytes_after_the_end_do_not(tmp_path):
    for name in ("a.mp4", "a.avi", "a.mkv"):
        whole = film(tmp_path / name, frames=8).read_bytes()
        (tmp_path / name).write_bytes(whole + b"a maker's trailer")
        assert len(list(read_frames(tmp_path / name))) == 8
    (tmp_path / name).write_bytes(whole[: len(whole) // 2].ljust(len(whole), b"\0"))
    with pytest.raises(ValueError, match="truncated"):
        read_photo(tmp_path / name)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi"])
@pytest.mark.parametrize("operator", [mirror, lambda photo: photo])
def test_a_full_disk_fails_and_leaves_the_old_file(tmp_path, suffix, operator):
    resource = pytest.importorskip("resource")
    source = film(tmp_path / f"a{suffix}")
    target, _ = rewritten(source, operator=operator)
    size, limits = target.stat().st_size, resource.getrlimit(resource.RLIMIT_FSIZE)
    target.write_text("old")
    for room in (size // 2, size - 500, size - 1):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(OSError, match=target.name) as error:
                rewritten(source, operator=operator)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert (error.value.errno, target.read_text()) == (errno.EFBIG, "old")
    assert {*tmp_path.iterdir()} == {source, target}
