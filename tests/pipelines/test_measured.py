"""Measured data: any scale, no clipping, flux, hot pixels and a kernel for each channel."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from hydra import compose, initialize_config_module
from hydra.utils import instantiate
from scipy import ndimage

import deblur_torch as dt
from deblur_torch import deconvolution
from deblur_torch.io import Metadata, Photo
from deblur_torch.metrics import psnr
from deblur_torch.ops.defects import repair_defects
from deblur_torch.ops.levels import looks_measured
from deblur_torch.pipelines import restore_automatic, restore_photo
from tests.samples import photo, seeded


def gaussian(sigma, side=13):
    kernel = np.exp(-np.square(np.indices((side, side)) - side // 2).sum(0) / (2 * sigma**2))
    return torch.tensor(kernel / kernel.sum(), dtype=torch.float32)


def blur(image, kernel, noise=0.002):
    blurred = torch.tensor(ndimage.convolve(image.numpy(), kernel[None, None].numpy()))
    return blurred + noise * torch.randn(image.shape, generator=seeded())


KERNEL = gaussian(1.3)
SHARP = 0.02 + 0.9 * photo(size=64)
BLURRED = blur(SHARP, KERNEL)
STARS = {(20, 20): 1e6, (20, 50): 1e5, (50, 35): 2e4}


@pytest.fixture(scope="module")
def sky():
    stars = np.zeros((72, 72))
    for place, flux in STARS.items():
        stars[place] = flux
    counts = np.random.default_rng(0).poisson(ndimage.convolve(stars, KERNEL.double()) + 100)
    return torch.tensor(counts, dtype=torch.float32)[None, None]


def flux_ratios(image):
    return [float((image[0, 0, y - 5 : y + 6, x - 5 : x + 6] - 100).sum()) / STARS[y, x] for y, x in STARS]


@pytest.mark.parametrize(
    "restore",
    [
        lambda image: dt.restore(image, "camera", kernel=KERNEL).image,
        lambda image: dt.deconvolve(image, KERNEL),
        lambda image: deconvolution.deconvolve_richardson_lucy(image, KERNEL),
    ],
)
def test_scale_offset_and_a_hot_pixel_make_no_difference(restore):
    wanted = psnr(restore(BLURRED), SHARP)
    assert wanted > psnr(BLURRED, SHARP) + 2
    for scale, offset in ((1 / 64, 0), (1e-9, 0), (0.01, 0.5), (0.01, -0.3)):
        assert psnr((restore(BLURRED * scale + offset) - offset) / scale, SHARP) > wanted - 0.3
    hot = BLURRED / 64
    hot[..., 30, 30] = hot[..., 9:11, 50:52] = hot[..., 45, 10:18] = 1
    result = restore(hot)
    assert (result[hot == 1] == 1).all()
    assert psnr(torch.where(hot == 1, SHARP, 64 * result), SHARP) > wanted - 0.3


def test_a_given_noise_a_callback_and_batch_mates_keep_their_units():
    seen, batch = [], torch.cat([BLURRED / 100, BLURRED])
    result = dt.deconvolve(batch, KERNEL, torch.tensor([2e-5, 2e-3]))
    alone = dt.deconvolve(batch[:1], KERNEL, 2e-5, callback=lambda step: seen.append(step.image))
    torch.testing.assert_close(result[1:], dt.deconvolve(BLURRED, KERNEL, 2e-3))
    torch.testing.assert_close([seen[-1], alone], [result[:1]] * 2)
    assert psnr(100 * alone, result[1:]) > 45


def test_8_bit_photos_and_night_scenes_take_the_ordinary_path():
    dark, night = (BLURRED * 30).round() / 255, BLURRED / 8
    night[..., 20:26, 20:26] = 1
    assert not any(map(looks_measured, (dark, dark.half(), night, BLURRED)))
    expected = restore_automatic(dark, None, KERNEL, mode="camera").image
    assert torch.equal(dt.restore(dark, "camera", kernel=KERNEL).image, expected)


def test_pixels_that_are_left_come_back_bit_for_bit_and_the_rest_unclipped():
    bars = blur(torch.arange(64).div(4).floor().remainder(2).expand(1, 1, 64, 64).contiguous(), KERNEL)
    image, mask = bars * 7e4 + 33.3, torch.zeros(64, 64).index_fill(1, torch.arange(32), 1)
    result = dt.restore(image, "camera", mask, KERNEL, measured=True).image
    assert torch.equal(result[..., 32:], image[..., 32:])
    assert result.max() > 1.08 * image.max()
    assert result.min() < image.min() - 0.05 * image.max()


def test_richardson_lucy_keeps_the_flux_of_stars(sky, tmp_path):
    result = dt.restore(sky, kernel=KERNEL, method="richardson_lucy", measured=True).image
    assert flux_ratios(result) == pytest.approx([1, 1, 1], abs=0.03)
    assert result.max() > 5 * sky.max()
    assert result.min() > 80
    found_out = dt.restore(sky / sky.max(), kernel=KERNEL, method="richardson_lucy").image
    assert flux_ratios(found_out * sky.max()) == pytest.approx([1, 1, 1], abs=0.03)
    dt.write_image(tmp_path / "a.png", 2 * found_out)  # A few peaks past 8 are no sign of 0 to 255 data.


def test_the_default_sharpens_stars_and_roughly_keeps_their_flux(sky):
    result = dt.restore(sky, kernel=KERNEL, measured=True).image
    assert result.max() > 2 * sky.max()
    assert flux_ratios(result) == pytest.approx([1, 1, 1], abs=0.15)


def test_one_bright_source_does_not_cost_the_rest_its_restoration():
    scene = 0.02 + 0.9 * photo(size=128)
    lit = scene.clone()
    lit[..., 10, 10] = 2000
    result = dt.restore(blur(lit, KERNEL), kernel=KERNEL, measured=True).image
    far = (..., slice(50, None), slice(50, None))
    assert psnr(result[far], scene[far]) > psnr(blur(scene, KERNEL)[far], scene[far]) + 2


def test_stars_and_photons_are_no_defects(sky):
    narrow = gaussian(0.4)
    point = blur(
        torch.zeros(1, 1, 32, 32).index_put((*torch.tensor([[0], [0], [9], [9]]),), torch.ones(1)), narrow
    )
    photons = (torch.rand(1, 1, 64, 64, generator=seeded()) < 0.03).float()
    assert not repair_defects(sky, torch.tensor(50.0))[1].any()
    assert not repair_defects(point, torch.tensor(0.01), narrow)[1].any()
    assert not repair_defects(photons, torch.tensor(1.0))[1].any()
    assert repair_defects(point, torch.tensor(0.01), KERNEL)[1].sum() == 1


def test_a_colour_kernel_acts_on_each_channel():
    sharp = photo("astronaut", 64)
    kernels = [gaussian(sigma) for sigma in (0.6, 1.2, 1.8)]
    blurred = torch.cat([blur(*pair) for pair in zip(sharp.split(1, 1), kernels, strict=True)], 1).clamp(0, 1)
    colour = torch.stack(kernels)[None]
    for restore in (
        lambda kernel: dt.restore(blurred, kernel=kernel, gamma=1).image,
        partial(dt.deconvolve, blurred),
        partial(deconvolution.deconvolve_hyper_laplacian, blurred),
    ):
        assert (
            psnr(restore(colour).transpose(0, 1), sharp.transpose(0, 1))
            > psnr(blurred.transpose(0, 1), sharp.transpose(0, 1)) + 1.5
        ).all()
    torch.testing.assert_close(
        dt.deconvolve(BLURRED, colour), dt.deconvolve(BLURRED, colour.mean(1, keepdim=True))
    )


def test_the_channels_of_a_colour_kernel_share_one_gamma():
    light, kernels = photo("coffee", 200, 60, 180) ** 2.2, [gaussian(sigma) for sigma in (1, 1.5, 2.2)]
    planes = [
        blur(*pair, 0).clamp(0, 1) ** (1 / 2.2) for pair in zip(light.split(1, 1), kernels, strict=True)
    ]
    noisy = torch.cat(planes, 1) + 0.004 * torch.randn(light.shape, generator=seeded())
    restore = partial(dt.restore, noisy.clamp(0, 1), kernel=torch.stack(kernels)[None], method="fast")
    assert torch.equal(restore().image, restore(gamma=2.2).image)


def test_a_raw_photo_is_undone_in_linear_light():
    light = SHARP**2.2
    raw = Photo(blur(light, KERNEL, 5e-4).clamp(0, 1), metadata=Metadata(bit_depth=16, is_raw=True))
    result = restore_photo(raw, mode="camera", kernel=KERNEL).image
    as_floats = restore_photo(replace(raw, metadata=Metadata(bit_depth=32)), kernel=KERNEL).image
    assert psnr(result, as_floats) > 45
    assert psnr(result, light) > psnr(raw.image, light) + 2


def test_thesis_in_camera_mode_is_the_published_pipeline():
    with initialize_config_module("deblur_torch.configs", version_base="1.3"):
        published = instantiate(compose("config", ["experiment=evaluate", "pipeline=camera_thesis"]).pipeline)
    image = (photo(size=64) * 255).round() / 255
    result = dt.restore(image, "camera", method="thesis")
    assert result.regions[0].restored  # Our own verdict would leave this sharp photo.
    torch.testing.assert_close(result.image, published(image).image, atol=1e-3, rtol=0)
