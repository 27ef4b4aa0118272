import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from deblur_torch.pipelines import restore_fast, undo_blur_field
from tests.scenes import garage, noisy
from tests.shaken import shaken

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


def test_it_obeys_the_mode_and_the_gamma():
    blurred = shaken(SHARP, 19)[0]
    field, frame = (dt.restore(blurred, mode, preset="fast").image for mode in ("auto", "camera"))
    assert psnr(frame, SHARP) > psnr(field, SHARP) + 1
    light = noisy(convolve(SHARP**2.2, motion_kernel(19, 25)))
    told, untold = (dt.restore(light, preset="fast", gamma=gamma).image for gamma in (1, None))
    assert not torch.equal(told, untold) and psnr(told, SHARP**2.2) > psnr(light, SHARP**2.2) + 2


def test_the_field_alone_gives_its_confidence_and_its_streaks():
    restored, confidence, field = undo_blur_field(BLURRED, scale=0.5)
    assert psnr(restored, SHARP) > psnr(BLURRED, SHARP) + 1.5 and confidence.mean() > 0.7
    assert field.length.median().item() == pytest.approx(9.5, rel=0.15)
