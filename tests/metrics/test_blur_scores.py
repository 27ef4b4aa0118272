import numpy as np
import pytest
import torch
from scipy import fft, ndimage
from skimage import data

from deblur_torch import metrics
from deblur_torch.degradation import add_gaussian_noise, gaussian_kernel, motion_kernel, quantise
from deblur_torch.ops import convolve
from tests.samples import photo

CAMERA = torch.from_numpy(data.camera()[60:316, 120:440] / 255).float()[None, None]


def literal_ratio(grey, exponent, kept=(None, None)):
    reblurred = ndimage.uniform_filter1d(grey, 15, axis=1, mode="constant")
    blurred, plain = (
        np.abs(fft.dctn(x, norm="ortho")[: kept[0], : kept[1]]) ** exponent for x in (reblurred, grey)
    )
    return (blurred.sum() / plain.sum()) ** (1 / exponent)


def noisy(image, deviation):
    image = add_gaussian_noise(image, deviation, generator=torch.Generator().manual_seed(0))
    return (image.clamp(0, 1) * 255).round() / 255


@pytest.mark.parametrize("exponent", [0.8, 1.0])
def test_ratios_follow_their_equations(exponent):
    grey = CAMERA[0, 0].double().numpy()
    plain = metrics.reblur_ratio(CAMERA.double(), exponent=exponent)
    assert plain.item() == pytest.approx(literal_ratio(grey, exponent))
    cut = metrics.ni_dct(CAMERA.double(), exponent=exponent, cutoff=0.25)
    assert cut.item() == pytest.approx(literal_ratio(grey, exponent, kept=(64, 80)))


@pytest.mark.parametrize("score", metrics.BLUR_SCORES.values())
def test_scores_rise_with_blur(score):
    blurred = convolve(CAMERA.expand(4, -1, -1, -1), gaussian_kernel(torch.tensor([0.1, 1, 2, 4])))
    assert (score(noisy(blurred, 0)).diff() > 0).all()


@pytest.mark.parametrize("score", [metrics.ni_dct, metrics.ni_dct1])
def test_the_cutoff_undoes_most_of_the_noise(score):
    blurred = noisy(convolve(CAMERA, gaussian_kernel(2.0)), 0)
    spoiled = noisy(blurred, 0.03)
    plain_change = metrics.reblur_ratio(blurred) - metrics.reblur_ratio(spoiled)
    assert (score(blurred) - score(spoiled)).abs() < plain_change / 3


@pytest.mark.parametrize("noise", [0.0, 0.04])
def test_blur_score_reads_the_width_of_a_gaussian(noise):
    sigmas = torch.tensor([1.5, 3.0, 6.0])
    blurred = convolve(CAMERA.expand(3, -1, -1, -1), gaussian_kernel(sigmas))
    torch.testing.assert_close(metrics.blur_score(noisy(blurred, noise)), sigmas, rtol=0.3, atol=0)


def test_blur_score_sees_motion_in_every_direction():
    blurred = convolve(CAMERA.expand(3, -1, -1, -1), motion_kernel(15.0, torch.tensor([0.0, 45.0, -90.0])))
    scores = metrics.blur_score(blurred)
    assert scores.min() > 3 * metrics.blur_score(CAMERA)
    assert scores.max() < 1.3 * scores.min()
    for turned in (blurred.mT, blurred.flip(-1)):
        score = metrics.blur_score(
            turned, valid=torch.ones_like(turned)
        )  # the overlay network has no symmetry
        torch.testing.assert_close(score, scores, rtol=1e-3, atol=0)


def test_blur_score_samples_a_large_photo():
    tile = convolve(CAMERA, gaussian_kernel(2.0))
    tile = torch.cat([tile, tile.flip(2)], 2)
    tile = torch.cat([tile, tile.flip(3)], 3)
    torch.testing.assert_close(
        metrics.blur_score(tile.repeat(1, 1, 3, 5)), metrics.blur_score(tile), rtol=0.1, atol=0
    )


@pytest.mark.parametrize("score", metrics.BLUR_SCORES.values())
@pytest.mark.parametrize("size", [(1, 1), (1, 9), (7, 2)])
def test_tiny_images_have_a_score(score, size):
    assert score(CAMERA[..., : size[0], : size[1]]).isfinite().all()


@pytest.mark.parametrize(
    ("score", "options", "message"),
    [
        (metrics.ni_dct, {"cutoff": 0}, "cutoff"),
        (metrics.reblur_ratio, {"length": 4}, "odd"),
        (metrics.reblur_ratio, {"exponent": 0}, "exponent"),
    ],
)
def test_bad_settings_are_named(score, options, message):
    with pytest.raises(ValueError, match=message):
        score(CAMERA, **options)


def test_the_literal_ni_dct_keeps_a_square_of_coefficients():
    image = torch.rand(1, 1, 20, 36, generator=torch.Generator().manual_seed(0), dtype=torch.float64)
    planes = ndimage.uniform_filter1d(image[0, 0].numpy(), 15, mode="constant"), image[0, 0].numpy()
    reblurred, plain = ((abs(fft.dctn(plane, norm="ortho")[:10, :10]) ** 0.8).sum() for plane in planes)
    assert metrics.ni_dct(image, cutoff=0.5, square=True).item() == pytest.approx((reblurred / plain) ** 1.25)


@pytest.mark.parametrize("side", [32, 48])
def test_small_crops_are_ranked_across_scenes(side):
    faces = [photo("astronaut", 72, 70, 190), photo("camera", 72, 110, 220), photo("chelsea", 72, 80, 140)]
    sharp = torch.cat([face.mean(1, keepdim=True) for face in faces])
    scores = [
        metrics.blur_score(quantise(each[..., 12 : 12 + side, 12 : 12 + side]))
        for each in (sharp, convolve(sharp, gaussian_kernel(2.0)))
    ]
    assert scores[0].max() < scores[1].min()
