import weakref
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import torch

from deblur_torch.io import read_frames, read_photo, transform_file
from deblur_torch.io.video import rewrite

av = pytest.importorskip("av")

TIMES = [0, 40, 80, 200, 240, 360]
"""Milliseconds, unevenly spaced as a phone's are."""


def picture(index, size):
    rows, columns = np.indices(size)
    return np.dstack([40 + 3 * columns, 200 - 3 * rows, np.full(size, 50 + 25 * index)]).astype(np.uint8)


def film(path, codec="libx264", pixels="yuv420p", sound="aac", times=TIMES, size=(32, 48), turn=0, tags=None):
    with av.open(str(path), "w") as container:
        container.metadata["title"] = "été"
        video = container.add_stream(codec, 25, {"x265-params": "log-level=error"} if "265" in codec else {})
        video.height, video.width, video.pix_fmt = *size, pixels
        video.codec_context.time_base = Fraction(1, 25 if path.suffix == ".avi" else 1000)
        for name, value in (tags or {}).items():
            setattr(video.codec_context, name, value)
        if turn:
            video.set_display_rotation(turn)
        audio = container.add_stream(sound, 48_000, layout="mono")
        for index, time in enumerate(times):
            frame = av.VideoFrame.from_ndarray(picture(index, size), "rgb24")
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(video.encode(frame))
        tone = av.AudioFrame.from_ndarray(np.sin(np.arange(19_200, dtype="f4") / 9)[None] / 2, "flt", "mono")
        tone.sample_rate, tone.pts = 48_000, 0
        container.mux([*audio.encode(tone), *audio.encode(None), *video.encode(None)])


def contents(path):
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        frames = [
            (frame.time, frame.to_ndarray(format="rgb24").astype(int)) for frame in container.decode(stream)
        ]
        kind = (
            stream.codec_context.name,
            stream.format.name,
            container.metadata["title"],
            container.duration,
        )
        kind += (stream.codec_context.colorspace, stream.codec_context.color_trc)
    with av.open(str(path)) as container:
        sound = [
            (packet.pts * packet.time_base, bytes(packet))
            for packet in container.demux(audio=0)
            if packet.size
        ]
    return kind, [time for time, _ in frames], np.stack([frame for _, frame in frames]), sound


def mirror(photo):
    return replace(photo, image=photo.image.flip(-1))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", {}),
        ("a.mov", {"codec": "libx265", "pixels": "yuv420p10le", "size": (64, 64)}),
        ("a.mkv", {"codec": "ffv1", "pixels": "gray16le", "sound": "flac", "size": (31, 47)}),
        ("a.webm", {"codec": "libvpx-vp9", "sound": "libopus"}),
        ("a.avi", {"codec": "mjpeg", "pixels": "yuvj420p", "sound": "pcm_s16le", "times": [0, 40, 80]}),
        ("a.mp4", {"codec": "mpeg4"}),
        ("a.mov", {"codec": "prores_ks", "pixels": "yuv422p10le"}),
        ("a.mp4", {"tags": {"colorspace": 1, "color_primaries": 1, "color_trc": 18, "color_range": 2}}),
    ],
)
def test_frames_change_while_sound_and_timing_stay(tmp_path, name, options):
    film(tmp_path / name, **options)
    assert not transform_file(tmp_path / name, tmp_path / f"new-{name}", mirror)
    (kind, times, frames, sound), new = contents(tmp_path / name), contents(tmp_path / f"new-{name}")
    assert (new[0], new[1], new[3]) == (kind, times, sound)
    assert np.abs(new[2] - frames[:, :, ::-1]).mean() < 2


def test_frames_are_held_one_at_a_time_and_untouched_ones_keep_their_values(tmp_path):
    film(tmp_path / "a.mkv", "ffv1")
    seen = []

    def watch(photo):
        assert not any(earlier() for earlier in seen)
        seen.append(weakref.ref(photo))
        return photo

    transform_file(tmp_path / "a.mkv", tmp_path / "b.mkv", watch)
    assert len(seen) == read_photo(tmp_path / "a.mkv").metadata.frames == len(TIMES)
    np.testing.assert_array_equal(contents(tmp_path / "b.mkv")[2], contents(tmp_path / "a.mkv")[2])


@pytest.mark.parametrize("turn", [90, 180, -90])
def test_a_turned_video_comes_out_upright(tmp_path, turn):
    film(tmp_path / "a.mp4", turn=turn)
    transform_file(tmp_path / "a.mp4", tmp_path / "b.mp4", lambda photo: photo)
    expected = torch.tensor(np.rot90(picture(0, (32, 48)), turn // 90).copy()).permute(2, 0, 1) / 255
    for name in ("a.mp4", "b.mp4"):
        assert (next(read_frames(tmp_path / name)).image - expected).abs().mean() < 0.02


def test_what_cannot_be_kept_is_refused_or_named(tmp_path):
    film(tmp_path / "a.mp4")
    with pytest.raises(ValueError, match="cannot hold the input's aac sound"):
        transform_file(tmp_path / "a.mp4", tmp_path / "b.webm", mirror)
    assert "first of the file's 6" in transform_file(tmp_path / "a.mp4", tmp_path / "b.png", mirror)[0]
    assert "no sound" in transform_file(tmp_path / "a.mp4", tmp_path / "b.tif", mirror)[0]
    with pytest.raises(ValueError, match="only from a video"):
        transform_file(tmp_path / "b.png", tmp_path / "c.mp4", mirror)
    (tmp_path / "cut.mp4").write_bytes((tmp_path / "a.mp4").read_bytes()[:2000])
    with pytest.raises(ValueError, match=r"cut\.mp4: .*truncated"):
        transform_file(tmp_path / "cut.mp4", tmp_path / "c.mp4", mirror)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.mp4", "b.png", "b.tif", "cut.mp4"]


def test_a_title_that_is_not_utf_8_does_not_stop_a_video(tmp_path):
    source = tmp_path / "a.mp4"
    film(source)
    assert "été".encode() in source.read_bytes()
    source.write_bytes(source.read_bytes().replace("été".encode(), b"\xe9t\xe9  "))
    rewrite(source, tmp_path / "b.mp4", lambda frame: None)
    assert len(list(read_frames(tmp_path / "b.mp4"))) == len(TIMES)
