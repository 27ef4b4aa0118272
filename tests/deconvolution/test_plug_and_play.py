import pytest
import torch
from skimage.restoration import denoise_tv_chambolle
from torch import nn

from deblur_torch import ops
from deblur_torch.deconvolution import Denoiser, Quadratic, deconvolve_plug_and_play, solve_half_quadratic
from deblur_torch.experiments.datasets import bundled
from deblur_torch.metrics import psnr
from tests.contract.case import lopsided_kernel, photos

IMAGE = photos(2, 1, (16, 18))
KERNEL = lopsided_kernel(IMAGE)


def test_the_exact_denoiser_of_a_gaussian_prior_gives_that_prior_s_closed_form():
    # For f = |x|^2 the denoiser is v / (1 + 2 sigma^2), and splitting leaves the weight times c / (c + 1).
    prior = Denoiser(lambda image, sigma: image / (1 + 2 * sigma**2), 0.1)
    split = solve_half_quadratic(IMAGE, KERNEL, [prior], [3.0] * 80, border="periodic")
    exact = solve_half_quadratic(IMAGE, KERNEL, [Quadratic("", 0.1 * 3 / 4)], [1], border="periodic")
    torch.testing.assert_close(split, exact)


def test_another_library_s_denoiser_restores_a_photo():
    def total_variation(image, sigma):
        return torch.from_numpy(denoise_tv_chambolle(image[0, 0].numpy(), float(sigma)))[None, None]

    sharp, kernel = bundled(["camera"], crop=80)[0]["sharp"], torch.eye(7) / 7
    noise = 0.01 * torch.randn(sharp.shape, generator=torch.Generator().manual_seed(0))
    blurred = ops.convolve(sharp, kernel) + noise
    restored, without_prior = (
        psnr(deconvolve_plug_and_play(blurred, kernel, denoiser=denoiser), sharp)
        for denoiser in (total_variation, nn.Identity())
    )
    assert restored > max(psnr(blurred, sharp), without_prior) + 4


def test_a_blind_module_runs_without_dropout_and_gets_gradients():
    denoiser = nn.Sequential(nn.Conv2d(1, 1, 3, padding=1), nn.Dropout())
    first, second = (deconvolve_plug_and_play(IMAGE, KERNEL, 0.01, denoiser=denoiser) for _ in range(2))
    assert torch.equal(first, second)
    first.sum().backward()
    assert denoiser[0].weight.grad.abs().min() > 0
    with pytest.raises(ValueError, match="must be positive"):
        deconvolve_plug_and_play(IMAGE, KERNEL, denoiser=denoiser, steps=0)
