import pytest
import torch

from deblur_torch.deconvolution import LayerPriors, unmix
from deblur_torch.deconvolution.layered import solver
from deblur_torch.deconvolution.layered.step import LayeredProblem, LayeredStep
from deblur_torch.degradation import Layer, compose, gaussian_kernel, motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve, transfer_function
from tests.contract.case import lopsided_kernel
from tests.samples import random_image
from tests.scenes import ellipse, garage, moving_face, noisy


def test_a_step_is_the_gauss_newton_step_of_autograd():
    photo, kernel = 0.3 + 0.4 * random_image(1, 1, 6, 7), lopsided_kernel(random_image(1))
    unknowns = 0.3 + 0.4 * random_image(1, 3, 6, 7, seed=1)
    alpha, anchor, variance = unknowns[:, 2:], torch.full_like(photo, 50), photo.new_full((1, 1, 1, 1), 0.01)
    problem = LayeredProblem(
        photo,
        torch.ones_like(photo),
        transfer_function(kernel, photo.shape),
        alpha,
        anchor,
        variance,
        LayerPriors(),
    )
    problem.photo = problem.expose(unknowns)[0] + 1e-6 * (photo - 0.5)
    change = LayeredStep(problem, unknowns, problem.expose(unknowns), 1 / variance, softness=1).solve(300)

    stiffness = torch.cat(problem.stiffness(unknowns, 1), 1)

    def residuals(point):
        gradients = [stiffness.sqrt() * (point.roll(-1, dim) - point) for dim in (2, 3)]
        data = (problem.expose(point)[0] - problem.photo) / variance.sqrt()
        return torch.cat([data, *gradients, anchor.sqrt() * (point[:, 2:] - alpha)], 1).flatten()

    jacobian = torch.func.jacrev(residuals)(unknowns).flatten(1)
    wanted = torch.linalg.lstsq(jacobian, -residuals(unknowns)).solution
    torch.testing.assert_close(change.flatten(), wanted, atol=1e-5, rtol=1e-4)


@pytest.mark.parametrize("kernel", [motion_kernel(13, 30), torch.eye(8).tril() * torch.arange(1, 9) / 36])
def test_the_object_comes_out_sharp_and_the_background_stays(kernel):
    blurred, sharp, mask, alpha = moving_face(kernel=kernel, size=96)
    steps = []
    layers = unmix(blurred, kernel, alpha, 0.005, callback=steps.append)
    assert psnr(layers.image, sharp, mask) > psnr(blurred, sharp, mask) + 4
    assert psnr(layers.image, blurred, layers.coverage < 1e-4) > 60
    assert [step.step for step in steps] == list(range(1, steps[0].steps + 1))


@pytest.mark.parametrize("side", [16, 18])
def test_the_halved_problem_blurs_a_slow_wave_as_the_whole_one_does(side):
    y, x = torch.meshgrid(*[torch.arange(side) * 2 * torch.pi / side] * 2, indexing="ij")
    wave, ones = ((x - 2 * y).sin() + (y + x).cos())[None, None], torch.ones(1, 1, side, side)
    transfer = transfer_function(lopsided_kernel(wave)[None, None], wave.shape)
    problem = LayeredProblem(wave, ones, transfer, ones, ones, ones[..., :1, :1], LayerPriors())
    half = problem.halved()
    torch.testing.assert_close(half.blur(half.photo), torch.nn.functional.avg_pool2d(problem.blur(wave), 2))


@pytest.mark.parametrize("setting, without", [("_OVERRELAXATION", 1), ("_improved", None)])
def test_longer_strides_and_the_rounds_at_half_the_size_each_gain(monkeypatch, setting, without):
    kernel, improved = motion_kernel(21, 30), solver._improved
    blurred, sharp, mask, alpha = moving_face(kernel=kernel, size=96)
    usual = psnr(unmix(blurred, kernel, alpha, 0.005).image, sharp, mask)

    def at_full_size_only(problem, unknowns, *rest):
        return unknowns if unknowns.shape[-1] < 96 else improved(problem, unknowns, *rest)

    monkeypatch.setattr(solver, setting, without or at_full_size_only)
    assert usual > psnr(unmix(blurred, kernel, alpha, 0.005).image, sharp, mask) + 0.05


def test_black_beside_white_stays_black_and_explained():
    shape = (96, 128)
    colour = torch.where(torch.arange(128) < 50, 0.95, 0.0).expand(1, 3, *shape)
    layer = Layer(colour, ellipse(shape, (64, 48), (50, 36)), motion_kernel(21, 15))
    blurred, sharp, coverage = compose(garage(shape), [layer])
    layers = unmix(noisy(blurred), motion_kernel(22, 17), layer.alpha, 0.004)
    black = (coverage > 0.99) & (torch.arange(128) > 64)
    assert psnr(layers.image, sharp, black) > 38
    assert psnr(layers.residual, torch.zeros_like(sharp), black) > 40


def test_an_uncertain_outline_is_refined():
    blurred, _, _, alpha = moving_face(size=96)
    vague = convolve(alpha.roll(1, -1), gaussian_kernel(2.5))
    refined = unmix(blurred, motion_kernel(13, 30), vague, 0.005).alpha
    assert (refined - alpha).abs().sum() < 0.6 * (vague - alpha).abs().sum()


def test_gradients_reach_the_kernel_and_the_priors():
    blurred, sharp, _, alpha = moving_face(5, size=32)
    kernel, weight = motion_kernel(5, 30).requires_grad_(), torch.tensor(14.0, requires_grad=True)
    psnr(unmix(blurred, kernel, alpha, priors=LayerPriors(weight), rounds=2, steps=3).image, sharp).backward()
    assert all(tensor.grad.isfinite().all() and tensor.grad.any() for tensor in (kernel, weight))
