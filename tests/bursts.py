"""A small burst, a quick model and a lossless video, for the tests of frames."""

from functools import cache

import pytest
import torch

from deblur_torch.degradation import motion_kernel
from deblur_torch.model import Deblurrer, FieldCandidate
from deblur_torch.ops import convolve
from tests.samples import photo

SCENE = photo("astronaut", 200, 40, 130)


def view(scene, x, y):
    return scene[..., y : y + 96, x : x + 112]


@cache
def quick():
    """Without the search for a kernel, which takes seconds at any size."""
    return Deblurrer(candidates={"field": FieldCandidate()}).requires_grad_(False)


def noisy(frames):
    return (frames + 0.004 * torch.randn(frames.shape, generator=torch.manual_seed(0))).clamp(0, 1)


@cache
def burst():
    places = [(40, 40), (45, 37), (38, 44)]
    shakes = [convolve(SCENE**2.2, motion_kernel(11, angle)).relu() ** (1 / 2.2) for angle in (0, 60, -60)]
    blurred = torch.cat([view(shake, *place) for shake, place in zip(shakes, places, strict=True)])
    return noisy(blurred), torch.cat([view(SCENE, *place) for place in places])


def pixels(frames):
    return (255 * frames).round().byte().permute(0, 2, 3, 1).numpy()


def film(path, frames, field_order=1):
    av = pytest.importorskip("av")
    with av.open(path, "w") as container:
        stream = container.add_stream(
            "ffv1", 25, width=frames.shape[3], height=frames.shape[2], pix_fmt="bgr0"
        )
        stream.codec_context.field_order = field_order
        for picture in pixels(frames):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        container.mux(stream.encode(None))
