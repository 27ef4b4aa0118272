import pytest
import torch

from deblur_torch.deconvolution import deconvolve, deconvolve_hyper_laplacian, estimate_effective_noise
from deblur_torch.deconvolution.learned.prior import _autocovariance
from deblur_torch.deconvolution.tiles import Tiling, blend_tiles
from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import motion_kernel, shake_kernel
from deblur_torch.experiments.memory import peak_bytes
from deblur_torch.metrics import psnr
from deblur_torch.ops import estimate_noise


@pytest.mark.parametrize("noise", [0.002, 0.01, 0.05])
@pytest.mark.parametrize("channels", [1, 3])
def test_it_beats_its_fast_preset_and_the_hyper_laplacian(noise, channels, face, kernel, photograph):
    sharp, blurred = photograph(face[:, :channels], kernel, noise)
    score = psnr(deconvolve(blurred, kernel), sharp)
    assert score > psnr(deconvolve(blurred, kernel, preset="fast"), sharp)
    assert score > psnr(deconvolve_hyper_laplacian(blurred, kernel, noise), sharp) + 0.3


def test_a_kernel_of_101_pixels(astronaut, photograph):
    kernel = shake_kernel(101, generator=torch.Generator().manual_seed(1))
    sharp, blurred = photograph(astronaut[:, :1, :400, :400], kernel, 0.005)
    assert psnr(deconvolve(blurred, kernel), sharp) > psnr(blurred, sharp) + 5


@pytest.mark.parametrize(("noise", "least"), [(0, 55), (None, 38)])
def test_a_sharp_photo_with_no_blur_is_kept(noise, least, face):
    assert psnr(deconvolve(face, torch.ones(1, 1), noise), face) > least


def test_a_clipped_lamp_does_not_ring(face, kernel, photograph):
    scene = face / 2
    scene[..., 50:56, 57:63] = 15
    sharp, blurred = (image.clamp(0, 1) for image in photograph(scene, kernel, 0.003))
    away = torch.ones_like(sharp[:, :1])
    away[..., 34:58, 41:65] = 0
    restored = deconvolve(blurred, kernel)
    assert psnr(restored, sharp, away) > psnr(deconvolve_hyper_laplacian(blurred, kernel), sharp, away) + 2.5
    assert psnr(restored, sharp, away) > psnr(blurred, sharp, away) + 0.5
    assert restored.max() < 1.001


def test_white_paper_is_not_taken_for_a_clipped_highlight(kernel, photograph):
    page = torch.ones(1, 1, 90, 90)
    page[..., 20:70:7, 20:70] = page[..., 20:70, 25:65:13] = 0.1
    sharp, blurred = photograph(page, kernel, 0.003)
    white, grey = (
        psnr(deconvolve(blurred.clamp(max=1) * paper, kernel) / paper, sharp) for paper in (1, 0.9)
    )
    assert white > grey - 1


def test_a_clipped_batch_mate_changes_nothing(face, kernel):
    pair = torch.cat([face, (2 * face).clamp(max=1)])
    torch.testing.assert_close(deconvolve(pair, kernel)[:1], deconvolve(face, kernel), atol=1e-4, rtol=0)


def test_gradients_reach_the_kernel_and_the_noise(face):
    kernel = torch.rand(
        3, 4, generator=torch.Generator().manual_seed(0), dtype=torch.float64
    ).requires_grad_()
    noise = torch.tensor(0.01, dtype=torch.float64, requires_grad=True)
    image = face[..., :14, :15].double()
    assert torch.autograd.gradcheck(
        lambda *both: deconvolve(image, *both), (kernel, noise), eps=1e-8, atol=1e-3, fast_mode=True
    )


def test_tiles_leave_no_seams_and_bound_the_memory(astronaut, kernel, photograph):
    _, blurred = photograph(astronaut[:, :1, :330, :400], kernel, 0.005)
    results, steps = {}, []

    def restore(tile):
        results[tile] = deconvolve(blurred, kernel, 0.005, preset="fast", tile=tile, callback=steps.append)

    whole, tiled = (peak_bytes(lambda tile=tile: restore(tile)) for tile in (None, 200))
    assert tiled < whole / 2
    assert psnr(results[None], results[200]) > 46
    assert (steps[-1].step, steps[-1].steps) == (6, 6)


@pytest.mark.parametrize("seed", range(20))
def test_tile_weights_sum_to_one(seed):
    height, width, reach, longest = torch.randint(
        1, 900, (4,), generator=torch.Generator().manual_seed(seed)
    ).tolist()
    image = torch.ones(1, 1, height, width)
    rows, columns = (Tiling.of(side, reach // 10 + 1, longest // 2) for side in (height, width))
    torch.testing.assert_close(blend_tiles(torch.ones_like, image, rows, columns), image)


@pytest.mark.parametrize("noise", [0.002, 0.01, 0.04])
def test_effective_noise_of_a_right_kernel_is_the_noise(noise, astronaut, kernel, photograph):
    assert estimate_effective_noise(photograph(astronaut, kernel, noise)[1], kernel) == pytest.approx(
        noise, rel=0.25
    )


def test_compression_and_a_wrong_kernel_count_as_noise(astronaut, photograph):
    kernel = motion_kernel(15, 30)
    sharp, blurred = photograph(astronaut[..., :280, 100:380], kernel, 0.001)
    for image, given in ((quantise(blurred, 80), kernel), (blurred, motion_kernel(16.5, 33))):
        trusting = deconvolve(image, given, estimate_noise(image), preset="fast")
        assert psnr(deconvolve(image, given, preset="fast"), sharp) > psnr(trusting, sharp) + 0.3


def test_the_noise_covariance_equals_an_inverse_transform():
    spectrum = torch.fft.rfft2(torch.rand(2, 3, 12, 16, generator=torch.Generator().manual_seed(0))).abs()
    lags = [*range(6), *range(-5, 0)]
    wanted = torch.fft.irfft2(spectrum + 0j)[..., lags, :][..., lags]
    torch.testing.assert_close(_autocovariance(spectrum, (12, 16)), wanted)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"preset": "best"}, "unknown preset 'best'"),
        ({"noise": -0.1}, "standard deviation"),
        ({"noise": 5}, "standard deviation"),
        ({"noise": torch.tensor([torch.nan])}, "noise holds NaN"),
        ({"noise": torch.full((3,), 0.01)}, "one per image"),
        ({"kernel": torch.zeros(3, 3)}, "all zero"),
        ({"kernel": torch.ones(200, 3)}, "larger than the image"),
    ],
)
def test_bad_input_is_named(options, cause, face, kernel):
    with pytest.raises(ValueError, match=cause):
        deconvolve(face, **{"kernel": kernel, **options})
