import pytest
import torch
from torch.nn import functional as F

from deblur_torch.ops.windows import Window
from tests.samples import random_image

IMAGE = random_image(2, 3, 24, 32)


def window(centres, zooms, shape):
    return Window.around(torch.tensor(centres).double(), torch.tensor(zooms).double(), shape, IMAGE)


def test_at_a_zoom_of_one_it_is_a_crop_that_is_moved_into_the_frame():
    cut = window([[10, 12], [23, 0]], [1, 1], (8, 10))
    wanted = torch.cat([IMAGE[:1, :, 6:14, 7:17], IMAGE[1:, :, 16:, :10]])
    torch.testing.assert_close(cut.take(IMAGE), wanted)
    torch.testing.assert_close(cut.put(wanted)[0], F.pad(wanted[0], (7, 15, 6, 10)))


@pytest.mark.parametrize("factor", [2, 4])
def test_it_shrinks_and_enlarges_as_interpolate_does(factor):
    shape = (24 // factor, 32 // factor)
    whole, small = (
        window([[12, 16]] * 2, [1 / factor] * 2, shape),
        F.interpolate(IMAGE, shape, mode="bilinear", antialias=True),
    )
    torch.testing.assert_close(whole.take(IMAGE), small)
    inner = (..., slice(2 * factor, -2 * factor), slice(2 * factor, -2 * factor))
    torch.testing.assert_close(whole.put(small)[inner], F.interpolate(small, (24, 32), mode="bicubic")[inner])


def test_what_lies_beyond_the_frame_is_marked():
    inside = window([[12, 16]] * 2, [0.5, 1], (16, 16)).inside()
    assert inside[0, 0, :12].all() and not inside[0, 0, 12:].any() and inside[1].all()
