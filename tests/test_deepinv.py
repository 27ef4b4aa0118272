"""Our operators inside the real deepinv. Nothing is downloaded."""

from functools import partial

import pytest
import torch

from deblur_torch import deconvolution, degradation, ops
from deblur_torch.metrics import psnr
from tests.contract.case import lopsided_kernel, photos

deepinv = pytest.importorskip("deepinv")
ours = pytest.importorskip("deblur_torch.deepinv")

SHARP = (0.3 + 0.4 * ops.resize(photos(2, 3, (6, 6), torch.float32), (36, 40)).round()).contiguous()
KERNEL = lopsided_kernel(SHARP)[None, None]
STREAKS = 10 * photos(1, 2, (36, 40), torch.float32) - 3
PHYSICS = {
    "kernel": lambda: ours.Blur(KERNEL),
    "field": lambda: ours.FieldBlur(STREAKS),
    "function": lambda: ours.LinearBlur(partial(degradation.add_turbulence, strength=0.003)),
}


@pytest.mark.parametrize("border", ["reflect", "replicate", "circular", "constant"])
def test_our_blur_and_its_adjoint_equal_deepinv_s(border):
    physics, theirs = ours.Blur(torch.ones(1, 1), border), deepinv.physics.Blur(KERNEL, border)
    torch.testing.assert_close(physics(SHARP, filter=KERNEL), theirs(SHARP))
    torch.testing.assert_close(physics.A_adjoint(SHARP), theirs.A_adjoint(SHARP))


@pytest.mark.parametrize("name", PHYSICS)
def test_deepinv_s_solvers_invert_our_blurs(name):
    physics, other = PHYSICS[name](), 100 * SHARP.flip(-1)
    for mode in (torch.no_grad, torch.inference_mode):
        with mode():
            products = (physics.A(other) * SHARP).sum(), (other * physics.A_adjoint(SHARP)).sum()
        torch.testing.assert_close(*products, rtol=1e-5, atol=0)
    blurred = physics(SHARP)
    restored = physics.prox_l2(blurred, blurred, gamma=100.0)
    assert (psnr(restored, SHARP) > psnr(blurred, SHARP) + 2).all()


def test_gradients_reach_the_kernel_through_the_adjoint():
    def adjoint(kernel):
        return ours.Blur(kernel).A_adjoint(SHARP[:1, :1, :6, :6].double())

    assert torch.autograd.gradcheck(adjoint, KERNEL.double().requires_grad_(), fast_mode=True)


@pytest.mark.parametrize("name", ["ours", "valid", "fft", "by channel"])
def test_deepinv_measures_our_deconvolution(name):
    noise = {"noise_model": deepinv.physics.GaussianNoise(0.002, rng=torch.Generator().manual_seed(0))}
    physics = {
        "ours": ours.Blur(KERNEL, **noise),
        "valid": deepinv.physics.Blur(KERNEL, **noise),
        "fft": deepinv.physics.BlurFFT(SHARP.shape[1:], KERNEL, **noise),
        "by channel": deepinv.physics.Blur(torch.cat([KERNEL, KERNEL.flip(-1), KERNEL], 1), "reflect"),
    }[name]
    restored = ours.Deconvolver()(physics(SHARP), physics)
    assert (deepinv.metric.PSNR()(restored, SHARP) > psnr(ops.convolve(SHARP, KERNEL), SHARP) + 5).all()


def test_a_reconstructor_takes_the_physics_s_noise_or_is_blind():
    physics = ours.Blur(KERNEL, noise_model=deepinv.physics.GaussianNoise(0.25))
    assert torch.equal(
        ours.Deconvolver(lambda image, kernel, noise: image * noise)(SHARP, physics), SHARP / 4
    )
    assert torch.equal(ours.Restorer(lambda image: image / 2)(SHARP, physics), SHARP / 2)
    with pytest.raises(TypeError, match="not a Denoising"):
        ours.Deconvolver()(SHARP, deepinv.physics.Denoising())


def test_plug_and_play_equals_deepinv_s_dpir_on_a_periodic_image():
    torch.manual_seed(0)
    network = deepinv.models.DRUNet(nc=(4, 4, 4, 4), nb=1, pretrained=None)

    class Denoiser(deepinv.models.Denoiser):
        def forward(self, image, sigma):
            return image + network(image, sigma)

    physics = deepinv.physics.BlurFFT(SHARP.shape[1:], KERNEL)
    blurred, solver = physics(SHARP), deepinv.optim.DPIR(0.02, Denoiser())
    restored = deconvolution.deconvolve_plug_and_play(
        blurred, KERNEL, 0.02, denoiser=Denoiser(), border="periodic"
    )
    torch.testing.assert_close(restored, solver(blurred, physics, init=(blurred, blurred)), atol=1e-4, rtol=0)
