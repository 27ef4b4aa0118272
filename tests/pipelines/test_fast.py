import pytest
import torch

import deblur_torch as dt
from deblur_torch.deconvolution import deconvolve_field
from deblur_torch.degradation import motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from deblur_torch.pipelines import restore_fast, undo_blur_field
from deblur_torch.pipelines.scene import fast
from tests.scenes import ellipse, garage, noisy

SHARP = garage((256, 256))
BLURRED = noisy(convolve(SHARP, motion_kernel(19, 25)))


def test_the_fast_preset_restores_a_batch_and_leaves_its_sharp_photo():
    result = dt.restore(torch.cat([BLURRED, SHARP]), preset="fast")
    assert psnr(result.image[:1], SHARP) > psnr(BLURRED, SHARP) + 2
    assert torch.equal(result.image[1:], SHARP)
    assert result.scenes == ["camera", "sharp"]
    assert result.regions[0].length == pytest.approx(19, rel=0.15)


def test_a_small_photo_is_not_shrunk_until_its_streaks_vanish():
    blurred = noisy(convolve(SHARP, motion_kernel(6, 25)))
    kept, halved = (restore_fast(blurred, **told).image for told in ({}, {"least_pixels": 0}))
    assert psnr(kept, SHARP) > psnr(halved, SHARP) + 1


def test_only_the_mask_changes():
    result = dt.restore(BLURRED, mask=(torch.arange(256) < 100).expand(256, 256), preset="fast")
    assert torch.equal(result.image[..., 100:], BLURRED[..., 100:])
    assert not torch.equal(result.image, BLURRED)


@pytest.mark.parametrize(
    "options, message",
    [({"preset": "quick"}, "unknown preset"), ({"preset": "fast", "method": "wiener"}, "takes no kernel")],
)
def test_what_it_cannot_do_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        dt.restore(BLURRED, **options)


def test_the_window_that_a_cpu_solves_gives_what_the_whole_batch_gives(monkeypatch):
    blurred = torch.where(ellipse((256, 256), (90, 90), (60, 60)) > 0.5, BLURRED, SHARP)
    sizes = []

    def solver(image, field, **told):
        sizes.append(image.numel())
        return deconvolve_field(image, field, **told)

    monkeypatch.setattr(fast, "deconvolve_field", solver)
    windowed = undo_blur_field(blurred)[0]
    monkeypatch.setattr(fast, "is_tracing", lambda: True)
    assert psnr(windowed, undo_blur_field(blurred)[0]) > 55
    assert psnr(windowed, SHARP) > psnr(blurred, SHARP) + 1
    assert sizes[0] < 0.7 * sizes[1]
