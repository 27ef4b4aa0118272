import pytest
import torch
from torch.nn import functional as F

import deblur_torch as dt
from deblur_torch.deconvolution import refocus
from deblur_torch.degradation import add_depth_of_field, disk_kernel, quantise
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve, to_encoded, to_linear
from deblur_torch.ops.pooling import widened
from deblur_torch.ops.pyramid import rescale
from tests.samples import photo
from tests.scenes import ellipse, garage, noisy

SUBJECT = ellipse((192, 192), (96, 96), (44, 54)) > 0.5
SHARP = torch.where(SUBJECT, photo("astronaut", 192, 20, 130), garage((192, 192)))
BLURRED = noisy(to_encoded(add_depth_of_field(to_linear(SHARP), 4.0 * ~SUBJECT, size=11)))


def gain(image, mask=None):
    return float(psnr(image, SHARP, mask) - psnr(BLURRED, SHARP, mask))


@pytest.fixture(scope="module")
def focused():
    with torch.no_grad():
        return dt.restore(BLURRED, "focus")


def test_the_background_is_brought_into_focus_and_the_subject_gets_no_halo(focused):
    rim = (widened(SUBJECT.float(), 5) > 0) & (widened((~SUBJECT).float(), 5) > 0)
    assert gain(focused.image, ~SUBJECT) > 1.5 and gain(focused.image, rim) > 0
    assert psnr(focused.image, BLURRED, SUBJECT & ~rim) > 38
    assert focused.scenes == ["defocus"] and "defocus" in focused.regions[0].reason


def test_the_map_gives_each_depth_s_radius(focused):
    assert focused.defocus[~SUBJECT].median() == pytest.approx(4, abs=1)
    assert focused.defocus[SUBJECT].median() < 1.2


def test_auto_leaves_the_background_and_names_the_mode():
    result = dt.restore(BLURRED)
    assert torch.equal(result.image, BLURRED) and "--mode focus" in result.remarks[0][1]
    assert dt.restore(garage((192, 192))).remarks == ()


def test_a_mask_limits_what_is_brought_into_focus():
    mask = F.pad(torch.ones(1, 1, 192, 48), (0, 144)) > 0
    result = dt.restore(BLURRED, "focus", mask)
    assert gain(result.image, mask) > 1 and torch.equal(result.image[..., 64:], BLURRED[..., 64:])


def test_a_disk_wider_than_the_network_knows_is_measured_in_a_smaller_copy():
    sharp = F.interpolate(garage((192, 192)), scale_factor=2, mode="bicubic").clamp(0, 1)
    blurred = noisy(convolve(sharp, disk_kernel(20.0)))
    image, radius = refocus(blurred)
    assert radius.median() == pytest.approx(20, rel=0.25) and psnr(image, sharp) > psnr(blurred, sharp) + 0.7


def test_an_enlarged_photo_is_sharpened():
    sharp = garage((224, 224))
    soft = quantise(F.interpolate(rescale(sharp, 0.45), 224, mode="bicubic"))
    assert psnr(dt.restore(soft).image, sharp) > psnr(soft, sharp) + 1
