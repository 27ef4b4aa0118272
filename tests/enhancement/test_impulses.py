import numpy as np
import pytest
import torch
from PIL import Image, ImageDraw

from deblur_torch import enhancement, filters
from deblur_torch.degradation import add_impulse_noise
from deblur_torch.enhancement import estimate_impulse_rates, remove_impulses
from deblur_torch.enhancement.impulses import default
from deblur_torch.metrics import psnr
from tests.samples import photo, random_image, seeded


@pytest.mark.parametrize(
    ("name", "rate", "settings"),
    [
        ("camera", 0.4, {"polarity": "bright"}),
        ("camera", 0.1, {"polarity": "dark", "amplitude": "uniform"}),
        ("camera", 0.6, {"amplitude": "saturated"}),
        ("camera", 0.3, {"amplitude": "random"}),
        ("astronaut", 0.3, {"amplitude": "constant"}),
        ("chelsea", 0.2, {"amplitude": "saturated", "whole_pixels": True}),
    ],
)
def test_it_is_well_ahead_of_the_medians(name, rate, settings):
    sharp = photo(name, 80)
    noisy = add_impulse_noise(sharp, rate, generator=seeded(), **settings)
    best_median = max(psnr(filters.median(noisy, size), sharp) for size in (3, 5))
    assert psnr(remove_impulses(noisy), sharp) > best_median + 3


def test_polarity_and_rate_are_found_for_each_image():
    sharp = photo("chelsea", 96)[:, :1]
    noisy = [
        add_impulse_noise(sharp, 0.3, polarity=p, generator=seeded()) for p in ("bright", "dark", "both")
    ]
    bright, dark = estimate_impulse_rates(torch.cat([*noisy, sharp]))
    assert bright.tolist() == pytest.approx([0.3, 0, 0.15, 0], abs=0.06)
    assert dark.tolist() == pytest.approx([0, 0.3, 0.15, 0], abs=0.06)


@pytest.mark.parametrize("name", ["camera", "coffee", "text", "page"])
def test_a_clean_picture_is_left_alone(name):
    clean = photo(name, 96, top=40)
    assert psnr(remove_impulses(clean), clean) > 45


def test_small_print_is_not_taken_for_impulses():
    page = Image.new("L", (130, 70), "white")
    for line in range(5):
        ImageDraw.Draw(page).text((3, 14 * line), "The quick brown fox jumps over it"[line:], fill="black")
    clean = torch.tensor(np.array(page))[None, None] / 255
    assert psnr(remove_impulses(clean), clean) > 40


def test_a_lone_hot_pixel_goes():
    sharp = 0.5 * photo("chelsea", 80)
    noisy = sharp.clone()
    noisy[0, 1, 40, 40] = 1
    assert (remove_impulses(noisy) - sharp).abs().max() < 0.05


def test_tiles_leave_no_seams(monkeypatch):
    noisy = add_impulse_noise(photo(size=50), generator=seeded())
    whole = remove_impulses(noisy)
    monkeypatch.setattr(default, "_VALUES_A_PIXEL", 5000)
    torch.testing.assert_close(remove_impulses(noisy), whole)


@pytest.mark.parametrize(
    "method", [*enhancement.IMPULSE_METHODS.values(), *enhancement.SHARPEN_METHODS.values()]
)
def test_every_method_takes_tiny_images(method):
    for size in [(1, 1), (1, 5), (3, 2)]:
        image = random_image(1, 3, *size).float()
        result = method(image)
        assert result.shape == image.shape
        assert result.isfinite().all()
