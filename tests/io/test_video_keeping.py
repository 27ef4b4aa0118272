"""What a video carries besides its frames."""

import os
import re
import struct
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from deblur_torch.io import read_frames, read_photo, transform_file
from tests.io.videos import film, mirror, rewritten

av = pytest.importorskip("av")
Disposition = av.stream.Disposition

HDR10 = (
    "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=1000,400"
)
HDR = {
    "codec": "libx265",
    "pixels": "yuv420p10le",
    "settings": {"x265-params": f"bframes=0:log-level=none:{HDR10}"},
}


def first(path):
    with av.open(str(path)) as container:
        return next(container.decode(video=0))


def filtered(frame, name, arguments):
    graph = av.filter.Graph()
    source = graph.add_buffer(
        width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base
    )
    graph.link_nodes(source, graph.add(name, arguments), graph.add("buffersink")).configure()
    graph.push(frame)
    return graph.pull()


def box(kind, *contents):
    return struct.pack(">I4s", 8 + sum(map(len, contents)), kind) + b"".join(contents)


def test_a_clip_that_is_left_is_copied_in_its_own_container_only(tmp_path):
    source = film(tmp_path / "a.mp4", prepare=lambda container: container.streams[0].set_display_rotation(90))
    assert rewritten(source, operator=lambda photo: photo)[0].read_bytes() == source.read_bytes()
    assert b"ftypqt" in rewritten(source, ".mov", lambda photo: photo)[0].read_bytes()[:16]


def test_each_frame_is_processed_once_when_only_a_late_one_changes(tmp_path):
    source, seen = film(tmp_path / "a.mkv", "ffv1", "bgr0"), []

    def mirror_third(photo):
        seen.append(photo.image)
        return mirror(photo) if len(seen) == 3 else photo

    after = [photo.image for photo in read_frames(rewritten(source, operator=mirror_third)[0])]
    seen[2] = seen[2].flip(-1)
    assert all(one.equal(other) for one, other in zip(seen, after, strict=True))


def test_a_phones_metadata_stays_where_the_phone_put_it(tmp_path):
    """An Android phone's layout: typed values under moov/meta, and the position under moov/udta."""
    keys = box(b"keys", struct.pack(">2I", 0, 1), box(b"mdta", b"com.android.capture.fps"))
    values = box(b"ilst", box(b"\0\0\0\1", box(b"data", struct.pack(">2If", 23, 0, 120))))
    meta = box(b"meta", box(b"hdlr", bytes(8), b"mdta", bytes(13)), keys, values)
    place = box(b"udta", box(b"\xa9xyz", b"\0\x0b\x15\xc7+48.8+02.3/"))
    data = film(tmp_path / "a.mp4").read_bytes()
    start = data.rindex(b"moov") - 4
    (tmp_path / "a.mp4").write_bytes(
        data[:start] + box(b"moov", data[start + 8 : data.rindex(b"udta") - 4], place, meta)
    )
    target, notes = rewritten(tmp_path / "a.mp4")
    assert (notes, meta in target.read_bytes(), place in target.read_bytes()) == ([], True, True)
    (tmp_path / "b.mkv").write_bytes(rewritten(tmp_path / "a.mp4", ".mkv")[0].read_bytes())
    with av.open(str(rewritten(tmp_path / "b.mkv", ".mov")[0])) as container:
        assert float(container.metadata["COM.ANDROID.CAPTURE.FPS"]) == 120
    assert "com.android.capture.fps" in rewritten(tmp_path / "a.mp4", ".avi")[1][0]


def test_a_tracks_own_metadata_is_kept(tmp_path):
    meta = box(b"meta", box(b"hdlr", bytes(8), b"mdta", bytes(13)), box(b"free", b"lens"))
    data = film(tmp_path / "a.mov").read_bytes()
    movie, track, end = (data.rindex(kind) - 4 for kind in (b"moov", b"trak", b"udta"))
    longer = box(b"moov", data[movie + 8 : track], box(b"trak", data[track + 8 : end], meta))
    (tmp_path / "a.mov").write_bytes(data[:movie] + longer)
    assert meta in rewritten(tmp_path / "a.mov")[0].read_bytes()


def hdr10(frame):
    display = struct.unpack_from("20i", frame.side_data["MASTERING_DISPLAY_METADATA"])
    return [
        *np.divide(display[::2], display[1::2]),
        *struct.unpack("2I", frame.side_data["CONTENT_LIGHT_LEVEL"]),
    ]


@pytest.mark.parametrize("frames", [1, 2, 6])
def test_a_short_hevc_clip_keeps_its_codec_and_times(tmp_path, frames):
    target, _ = rewritten(film(tmp_path / "a.mp4", frames=frames, **HDR))
    with av.open(str(target)) as container:
        assert container.streams.video[0].codec_context.name == "hevc"
        times = [packet.dts * packet.time_base for packet in container.demux(video=0) if packet.size]
    assert times == [Fraction(index, 25) for index in range(frames)]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi"])
def test_hdr10_data_is_kept(tmp_path, suffix):
    target, _ = rewritten(film(tmp_path / "a.mp4", frames=2, **HDR), suffix)
    expected = [0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329, 0.005, 1000, 1000, 400]
    assert hdr10(first(target)) == pytest.approx(expected)


def test_hdr10_data_of_the_container_is_kept_or_named(tmp_path):
    data = film(tmp_path / "a.mp4", "libvpx-vp9", frames=2, options={"write_btrt": "1"}).read_bytes()
    # A box of the same length takes the place of the bit rates.
    start = data.rindex(b"btrt") - 4
    (tmp_path / "a.mp4").write_bytes(
        data[:start] + box(b"clli", struct.pack(">2H", 1000, 400), bytes(8)) + data[start + 20 :]
    )
    target, notes = rewritten(tmp_path / "a.mp4", ".webm")
    assert (notes, struct.unpack("2I", first(target).side_data["CONTENT_LIGHT_LEVEL"])) == ([], (1000, 400))
    assert "HDR10 light levels" in rewritten(tmp_path / "a.mp4", ".avi")[1][0]


@pytest.mark.parametrize(("order", "name"), [("tff", "TOPFIRST"), ("bff", "BOTTOMFIRST")])
@pytest.mark.parametrize(("suffix", "codec"), [(".mp4", "libx264"), (".mkv", "libx264"), (".mkv", "ffv1")])
def test_interlacing_and_its_order_are_kept(tmp_path, order, name, suffix, codec):
    settings = (
        {"flags": "+ildct+ilme"} if codec == "libx264" else {"field_order": {"tff": "tt", "bff": "bb"}[order]}
    )
    source = film(
        tmp_path / f"a{suffix}",
        codec,
        settings=settings,
        edit=lambda frame: filtered(frame, "setfield", order),
    )
    target, notes = rewritten(source, ".mkv")
    assert filtered(first(target), "select", f"eq(interlace_type,{name})").interlaced_frame
    with av.open(str(target)) as container:
        assert (notes, container.streams.video[0].codec_context.field_order) == (
            [],
            {"tff": 2, "bff": 3}[order],
        )


def test_vp9s_alpha_is_kept_or_named(tmp_path):
    source = film(tmp_path / "a.webm", "libvpx-vp9", "yuva420p", frames=2)
    for suffix in (".webm", ".mov"):
        alpha = read_photo(rewritten(source, suffix)[0]).alpha
        assert np.abs(alpha.numpy() - np.linspace(0, 1, 64)).max() < 0.05
    assert "transparency" in rewritten(source, ".mp4")[1][0]


@pytest.mark.parametrize("suffix", [".mkv", ".mp4"])
def test_tracks_keep_their_flags(tmp_path, suffix):
    flags = [Disposition.default, Disposition.forced, Disposition.default]

    def prepare(container):
        for stream, flag in zip(container.streams, flags, strict=True):
            stream.disposition = flag

    target, _ = rewritten(film(tmp_path / "a.mkv", sounds=["aac", "aac"], prepare=prepare), suffix)
    with av.open(str(target)) as container:
        assert [stream.disposition for stream in container.streams] == flags


@pytest.mark.parametrize(("size", "red", "blue"), [((16, 1280), 0.2126, 0.0722), ((16, 720), 0.299, 0.114)])
def test_untagged_video_has_the_matrix_that_players_take(tmp_path, size, red, blue):
    colour = np.array([0.8, 0.3, 0.2])
    luma = colour @ [red, 1 - red - blue, blue]
    codes = (
        16 + 219 * luma,
        128 + 112 * (colour[2] - luma) / (1 - blue),
        128 + 112 * (colour[0] - luma) / (1 - red),
    )

    def paint(frame):
        painted = av.VideoFrame.from_ndarray(
            np.stack([np.full(size, round(x), "u1") for x in codes]), "yuv444p"
        )
        painted.pts, painted.time_base = frame.pts, frame.time_base
        return painted

    source = film(tmp_path / "a.mkv", "ffv1", "yuv444p", frames=1, size=size, edit=paint)
    assert read_photo(source).image.mean((0, 2, 3)).numpy() == pytest.approx(colour, abs=0.01)
    target, _ = rewritten(source, operator=lambda photo: replace(photo, image=photo.image / 2))
    assert read_photo(target).image.mean((0, 2, 3)).numpy() == pytest.approx(colour / 2, abs=0.01)


def sound_of(path):
    """The time of the first sample, and all samples."""
    with av.open(str(path)) as container:
        resampler = av.AudioResampler("s16", "mono")
        frames = [part for frame in container.decode(audio=0) for part in resampler.resample(frame)]
    return frames[0].time, np.concatenate([frame.to_ndarray()[0] for frame in frames]).astype(int)


def test_a_clip_trimmed_by_an_edit_list_gives_what_a_player_shows(tmp_path):
    data = bytearray(film(tmp_path / "a.mp4", sounds=["aac"], frames=40, settings={"g": "10"}).read_bytes())
    whole = [photo.image for photo in read_frames(tmp_path / "a.mp4")]
    (second,) = struct.unpack_from(">I", data, data.rindex(b"mvhd") + 16)
    for edit, scale in zip(re.finditer(b"elst", bytes(data)), (12_800, 48_000), strict=True):
        (start,) = struct.unpack_from(">i", data, edit.end() + 12)
        struct.pack_into(">Ii", data, edit.end() + 8, second // 5, start + scale * 13 // 25)
    (tmp_path / "b.mp4").write_bytes(data)
    shown = [photo.image for photo in read_frames(tmp_path / "b.mp4")]
    assert all(one.equal(other) for one, other in zip(shown, whole[13:18], strict=True))
    target, _ = rewritten(tmp_path / "b.mp4")
    assert read_photo(target).metadata.frames == 5
    (start, sound), expected = sound_of(target), 9000 * np.sin((13 * 1920 + np.arange(9000)) / 9)
    assert (start, len(sound) < 12_000) == (0, True)
    assert np.abs(sound[:9000] - expected).mean() < 300


def test_spatial_audio_is_kept_in_its_own_container_and_named_in_another(tmp_path):
    data = film(tmp_path / "a.mov", sounds=["aac", "alac"], frames=12).read_bytes()
    start = data.rindex(b"moov")
    (tmp_path / "b.mov").write_bytes(data[:start] + data[start:].replace(b"alac", b"apac"))
    target, notes = rewritten(tmp_path / "b.mov")
    assert (notes, b"apac" in target.read_bytes()) == ([], True)
    target.write_bytes(target.read_bytes().replace(b"apac", b"alac"))
    packets = []
    for path in (tmp_path / "a.mov", target):
        with av.open(str(path)) as container:
            packets.append([(packet.pts, bytes(packet)) for packet in container.demux(audio=1)])
    assert packets[0] == packets[1]
    assert "spatial audio" in rewritten(tmp_path / "b.mov", ".mkv")[1][0]


@pytest.mark.parametrize(
    ("name", "options", "suffix", "note"),
    [
        ("a.webm", {"codec": "libvpx-vp9", "frames": 2}, ".mov", "encoded as h264"),
        ("a.avi", {"codec": "rawvideo", "pixels": "bgr24"}, ".mkv", "encoded as ffv1"),
        ("a.avi", {"sounds": ["pcm_s16le"], "layout": "stereo"}, ".mp4", ""),
        ("a.avi", {"sounds": ["pcm_u8"]}, ".mp4", "encoded as alac"),
        ("a.mov", {"sounds": ["pcm_mulaw"]}, ".mkv", "encoded as flac"),
    ],
)
def test_a_codec_that_fits_is_chosen(tmp_path, name, options, suffix, note):
    source = film(tmp_path / name, **options)
    target, notes = rewritten(source, suffix)
    assert note in " ".join(notes)
    assert read_photo(target).metadata.frames == read_photo(source).metadata.frames
    if "ffv1" in note:
        assert read_photo(target).image.equal(read_photo(source).image.flip(-1))
    if "sounds" in options:
        np.testing.assert_array_equal(sound_of(target)[1], sound_of(source)[1])


def test_sound_that_does_not_fit_is_refused_before_the_work_with_a_container_that_would(tmp_path):
    source = film(tmp_path / "a.mkv", sounds=["libopus"])
    with pytest.raises(ValueError, match=r"\.mov cannot hold the input's opus sound; use \.mkv or \.mp4"):
        rewritten(source, ".mov", lambda photo: pytest.fail("the work began"))


def test_a_transport_streams_clock_is_set_to_zero(tmp_path):
    assert first(rewritten(film(tmp_path / "a.ts", start=5000), ".mkv")[0]).time == 0


def test_a_name_that_is_not_utf_8(tmp_path):
    source = film(tmp_path / "a.mp4")
    try:
        source = source.rename(tmp_path / os.fsdecode(b"caf\xe9.mp4"))
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    assert not transform_file(source, source.with_suffix(".mov"), mirror)
