"""The thesis's comparison methods and its literal form, against slow NumPy versions of their equations."""

import math

import numpy as np
import pytest
import torch
from scipy import ndimage

from deblur_torch.deconvolution import (
    deconvolve_fortunato,
    deconvolve_hyper_laplacian,
    deconvolve_shan,
    deconvolve_thesis,
    deconvolve_zhou,
)
from deblur_torch.deconvolution.canvas import faded
from deblur_torch.deconvolution.fortunato import domain_transform
from deblur_torch.deconvolution.shan import _GradientPriors
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from tests.contract.case import photos

KERNEL = torch.tensor([[0.1, 0.3, 0.0], [0.0, 0.3, 0.1], [0.0, 0.0, 0.2]], dtype=torch.float64)
IMAGE = convolve(photos(1, 3, (18, 21)), KERNEL)


def spectrum_of(taps, shape):
    impulse = np.zeros(shape[-2:])
    impulse[0, 0] = 1
    return np.fft.fft2(ndimage.convolve(impulse, np.array(taps), mode="wrap"))


def recursive_filter(image, sigma_space, sigma_range):
    result = image.copy()
    for axis in (1, 2):
        slope = np.mean([np.abs(ndimage.sobel(plane, axis - 1, mode="wrap")) / 8 for plane in image], 0)
        feedback = math.exp(-(2**0.5) / sigma_space) ** (1 + sigma_space / sigma_range * slope)
        lines, feedback = np.moveaxis(result, axis, 0), np.moveaxis(feedback, axis - 1, 0)
        for i in range(1, len(lines)):
            lines[i] += feedback[i] * (lines[i - 1] - lines[i])
        for i in reversed(range(len(lines) - 1)):
            lines[i] += feedback[i + 1] * (lines[i + 1] - lines[i])
    return result


def test_the_parallel_scan_is_the_recursive_filter():
    expected = recursive_filter(IMAGE[0].numpy(), 8, 0.5)
    np.testing.assert_allclose(domain_transform(IMAGE, 8, 0.5)[0], expected)


def test_the_fade_spares_the_centre_and_ends_near_black():
    canvas = faded(torch.ones(1, 1, 100, 140), 12)
    assert canvas.image[0, 0, 62, 82] == 1
    assert canvas.image[0, 0, 62, 0] < 0.02
    assert canvas.image[0, 0, 62, 11] == pytest.approx(0.5)
    torch.testing.assert_close(canvas.frame(canvas.image), torch.ones(1, 1, 100, 140))


def test_fortunato_is_two_divisions_round_an_edge_filter():
    canvas = faded(IMAGE, 2)
    padded = canvas.image[0].numpy()
    first, second = np.array([[-0.5, 0, 0.5]]), np.array([[-1, 2, -1]]) / 2**0.5
    stencils = [first, first.T, second, second.T, np.array([[-1, 1], [1, -1]]) * 2**0.5]
    derivatives = [spectrum_of(taps, padded.shape) for taps in stencils]
    blur = spectrum_of(KERNEL.numpy(), padded.shape)

    def solve(weight, targets):
        pull = sum(d.conj() * np.fft.fft2(w) for d, w in zip(derivatives, targets, strict=False))
        stiffness = sum(abs(d) ** 2 for d in derivatives)
        top = blur.conj() * np.fft.fft2(padded) + weight * pull
        return np.fft.ifft2(top / (abs(blur) ** 2 + weight * stiffness)).real

    smooth = np.fft.fft2(recursive_filter(solve(0.001, []), 20, 0.033))
    slopes = [np.fft.ifft2(d * smooth).real for d in derivatives]
    thresholds = [0.065] * 2 + [0.0325] * 3
    expected = solve(0.05, [s / (1 + (t / s) ** 4) for s, t in zip(slopes, thresholds, strict=True)])
    result = deconvolve_fortunato(IMAGE, KERNEL, 0.01, border="fade")
    torch.testing.assert_close(result, canvas.frame(torch.from_numpy(expected)[None]))


def test_zhou_divides_by_the_examples_mean_spectrum():
    canvas, examples = faded(IMAGE, 2), photos(2, 1, (22, 25), seed=3)
    prior = np.mean(abs(np.fft.fft2(examples.numpy())) ** 2, (0, 1))
    blur = spectrum_of(KERNEL.numpy(), prior.shape)
    gain = blur.conj() / (abs(blur) ** 2 + 0.02**2 * prior.size / prior)
    expected = torch.from_numpy(np.fft.ifft2(np.fft.fft2(canvas.image.numpy()) * gain).real)
    result = deconvolve_zhou(IMAGE, KERNEL, 0.02, examples=examples, border="fade")
    torch.testing.assert_close(result, canvas.frame(expected))
    with pytest.raises(ValueError, match="at least as large"):
        deconvolve_zhou(IMAGE, KERNEL, 0.02, examples=examples[..., :9])


@pytest.mark.parametrize("coupling", [2.0, 300.0])
def test_shans_auxiliary_is_the_brute_force_minimum(coupling):
    latent, blurred = photos(1, 1, (6, 7), seed=1), photos(1, 1, (6, 7), seed=2)
    anchoring = 20.0 * (latent > 0.5)
    priors = _GradientPriors(blurred, torch.tensor(0.008), anchoring.double(), torch.tensor(1.0))
    trials = torch.linspace(-1, 1, 40_001, dtype=torch.float64).view(-1, 1, 1, 1)
    levels = 255 * trials.abs()
    phi = torch.where(levels <= 1.8526, 2.7 * levels, 6.1e-4 * levels**2 + 5)
    observed, current = (image.roll(-1, -1) - image for image in (blurred, latent))
    costs = 0.008 * phi + anchoring * (trials - observed) ** 2 + coupling * (trials - current) ** 2
    expected = trials.flatten()[costs.argmin(0, keepdim=True)]
    torch.testing.assert_close(priors.auxiliary(latent, "x", coupling), expected, atol=1e-4, rtol=0)


def test_shans_local_prior_keeps_the_ringing_of_a_wrong_kernel_out_of_flat_areas():
    sharp = torch.full((1, 1, 24, 96), 0.1)
    sharp[..., 44:52] = 0.9
    blurred, wrong = convolve(sharp, torch.ones(1, 7) / 7), torch.ones(1, 9)
    free, held = (deconvolve_shan(blurred, wrong, 0.01, weight=1e-4, local_weight=w) for w in (0, 20))
    assert held[..., :34].std() < free[..., :34].std() / 2


def test_the_thesis_with_sums_has_a_reblur_prior_that_is_a_ratio(astronaut):
    def prior(image, denominator):
        steps = []
        options = {"sparse_weight": 1e-12, "reblur_weight": 1e-6, "steps": 1, "callback": steps.append}
        literal = {"border": "periodic", "edge_contrast": 0, "reblur_denominator": denominator}
        options["reblur_orders"] = (20, 10, 5)
        deconvolve_thesis(image, torch.ones(1, 1), 0.001, **options, **literal)
        return steps[0].cost.item() / 1e-6

    image = astronaut[:, :1, :256, :256].double()
    plane, expected = image[0, 0].numpy(), 0
    for weight, axes in ((20, ()), (10, [0]), (10, [1]), (5, [0, 0]), (5, [1, 1]), (5, [0, 1])):
        field = plane
        for axis in axes:
            field = np.roll(field, -1, axis) - field
        reblurred = ndimage.uniform_filter1d(field, 7, mode="wrap")
        expected += weight * np.sum(abs(reblurred) ** 0.8) / np.sum(abs(field) ** 0.8)
    assert prior(image, "sum") == pytest.approx(expected, rel=0.02)
    assert prior(image, "norm") < expected / 5


def test_the_literal_thesis_restores_a_clean_photo_and_reports_the_frame(face, kernel, photograph):
    sharp, blurred = photograph(face, kernel, 0.001)
    steps = []
    literal = {"noise_exponent": 0, "chroma_weight": None, "border": "fade", "steps": 3}
    restored = deconvolve_thesis(blurred, kernel, edge_contrast=None, callback=steps.append, **literal)
    assert psnr(restored, sharp) > psnr(blurred, sharp) + 3
    torch.testing.assert_close(steps[-1].image, restored)
    assert not torch.allclose(
        restored, deconvolve_thesis(blurred, kernel, edge_contrast=0, **literal), atol=1e-3
    )


def test_a_solvers_gradient_at_the_published_exponent_is_its_finite_difference(face, kernel, photograph):
    sharp, blurred = photograph(face[..., :70, :70].double(), kernel, 0.01)

    def quality(weight):
        return psnr(deconvolve_hyper_laplacian(blurred, kernel, weight=weight, border="fixed"), sharp).sum()

    for value in (1e-4, 1.1e-4, 1.2e-4):
        weight = sharp.new_tensor(value).requires_grad_()
        quality(weight).backward()
        slope = (quality(1.03 * value) - quality(0.97 * value)) / (0.06 * value)
        assert weight.grad.item() == pytest.approx(slope.item(), rel=0.04)
