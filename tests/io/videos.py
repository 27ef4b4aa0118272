"""Small videos, for the tests of their files."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from deblur_torch.io import transform_file

av = pytest.importorskip("av")


def film(path, codec="libx264", pixels="yuv420p", sounds=(), frames=4, size=(64, 64), **more):
    """Noise, with a tone in each sound codec. ``prepare`` gets the container, ``edit`` each frame."""
    chance = np.random.default_rng(0)
    with av.open(str(path), "w", container_options=more.get("options", {})) as container:
        video = container.add_stream(codec, 25, more.get("settings", {}))
        video.height, video.width, video.pix_fmt = *size, pixels
        tracks = [container.add_stream(sound, 48_000, layout=more.get("layout", "mono")) for sound in sounds]
        more.get("prepare", id)(container)
        for index in range(frames):
            samples = chance.integers(0, 256, (*size, 4), np.uint8)
            samples[..., 3] = np.linspace(0, 255, size[1])
            frame = av.VideoFrame.from_ndarray(samples, "rgba").reformat(format=pixels)
            frame.pts, frame.time_base = index + more.get("start", 0), Fraction(1, 25)
            container.mux(video.encode(more.get("edit", lambda frame: frame)(frame)))
            for track in tracks:
                ticks = np.arange(1920 * frame.pts, 1920 * (frame.pts + 1))
                tone = av.AudioFrame.from_ndarray(
                    (9000 * np.sin(ticks / 9)).astype("i2")[None], "s16", "mono"
                )
                tone.sample_rate, tone.pts, tone.time_base = 48_000, int(ticks[0]), Fraction(1, 48_000)
                container.mux(track.encode(tone))
        for stream in (video, *tracks):
            container.mux(stream.encode(None))
    return path


def mirror(photo):
    return replace(photo, image=photo.image.flip(-1))


def rewritten(source, suffix=None, operator=mirror):
    target = source.with_name(f"new{suffix or source.suffix}")
    return target, transform_file(source, target, operator)
