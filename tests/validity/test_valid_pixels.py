import pytest
import torch
from torch.nn import functional as F

import deblur_torch as dt
from deblur_torch.deconvolution import fill_invalid
from deblur_torch.degradation import motion_kernel, quantise, shake_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.overlaid import lettering, overlaid
from deblur_torch.experiments.scenes.pages import page
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from deblur_torch.ops.inpainting import fill_smoothly
from tests.samples import photo, seeded
from tests.scenes import noisy

SHARP, KERNEL = photo("astronaut", 192, 20, 130), shake_kernel(15, 1, seeded())
SHAKEN = noisy(convolve(SHARP, KERNEL))


@pytest.mark.parametrize("seed", range(6))
def test_a_border_of_any_colour_and_width_is_found_to_the_pixel(seed):
    rng = RandomSource(seed)
    margins = [rng.choice([0, rng.randint(3, 40), rng.randint(3, 40)]) for _ in range(4)]
    inside = F.pad(torch.ones(1, 1, 192, 192), margins)
    colour = torch.rand(1, 3, 1, 1, generator=rng.generator)
    assert torch.equal(dt.find_valid_pixels(torch.where(inside > 0, F.pad(SHAKEN, margins), colour)), inside)


@pytest.mark.parametrize("kind, size", [("stamp", 16), ("caption", 28)])
@pytest.mark.parametrize("quality", [None, 85])
def test_lettering_is_found_and_does_not_change_the_score(kind, size, quality):
    image, covered = overlaid(SHAKEN, lettering(RandomSource(2), (192, 192), kind, size))
    image = quantise(image, quality)
    valid = dt.find_valid_pixels(image)
    assert valid[covered].mean() < 0.03
    assert valid[F.max_pool2d(covered.float(), 9, 1, 4) == 0].mean() > 0.97
    plain = dt.blur_score(quantise(SHAKEN, quality))
    assert dt.blur_score(image) == pytest.approx(plain, rel=0.15)
    assert dt.blur_score(image, valid=torch.ones(192, 192)) < 0.7 * plain


@pytest.mark.parametrize("seed", range(3))
def test_a_watermark_is_found_where_a_streak_leaves_the_edges_along_it_sharp(seed):
    planks = photo("brick", 256, 0, 0).mT.expand(1, 3, -1, -1)
    streaked = noisy(convolve(1.8 * planks - 0.4, motion_kernel(15, 0)))
    image, covered = overlaid(streaked, lettering(RandomSource(seed), (256, 256), "watermark", 40))
    valid = dt.find_valid_pixels(quantise(image))
    assert valid[covered].mean() < 0.15
    assert valid[F.max_pool2d(covered.float(), 17, 1, 8) == 0].mean() > 0.9


def test_a_faint_letter_counts_only_beside_a_sharp_one(monkeypatch):
    image, logits = convolve(0.5 * SHARP, torch.ones(15, 15) / 225), torch.full((1, 1, 192, 192), -5.0)
    image[..., 90:110, 20:30], logits[..., 90:110, 20:30] = 1, 5
    logits[..., 90:110, 55:65] = logits[..., 90:110, 150:160] = 1
    monkeypatch.setattr("deblur_torch.validity.default.trained_network", lambda *_: lambda _: logits)
    assert dt.find_valid_pixels(image)[0, 0, 100, [25, 60, 155]].tolist() == [0, 0, 1]


def test_plain_photos_and_pages_are_all_valid():
    sheet = F.pad(page(RandomSource(0), (152, 152), 18, False), [20] * 4, "replicate")
    for image in (SHARP, SHAKEN, sheet, convolve(sheet, motion_kernel(13, 0))):
        assert dt.find_valid_pixels(image).all()


def test_invalid_pixels_have_no_say_in_the_score():
    valid = (torch.arange(192) > 60).expand(192, 192)
    other = torch.where(valid, SHAKEN, torch.rand(SHAKEN.shape, generator=seeded()))
    torch.testing.assert_close(*(dt.blur_score(image, valid=valid) for image in (SHAKEN, other)))


def test_a_fill_that_fits_the_kernel_rings_less_than_a_smooth_one():
    valid = torch.ones(1, 1, 192, 192)
    valid[..., 60:70, 30:160] = valid[..., 120:150, 80:100] = 0
    filled = fill_invalid(SHAKEN * valid, KERNEL, valid)
    assert torch.equal(filled * valid, SHAKEN * valid)
    torch.testing.assert_close(fill_invalid(SHAKEN, KERNEL, valid), filled, atol=1e-4, rtol=0)
    fitted, smooth = (
        psnr(dt.deconvolve(image, KERNEL), SHARP, valid) for image in (filled, fill_smoothly(SHAKEN, valid))
    )
    assert fitted > smooth + 0.5


def test_a_valid_mask_of_the_wrong_size_is_named():
    with pytest.raises(ValueError, match="valid must have the image's size"):
        dt.restore(SHAKEN, valid=torch.ones(5, 5))
