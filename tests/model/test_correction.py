"""The network that corrects a blind kernel, and its loss."""

import numpy as np
import pytest
import torch
from torch import nn

from deblur_torch.deconvolution import deconvolve
from deblur_torch.degradation import gaussian_kernel, shake_kernel
from deblur_torch.estimation.support import centroid, frame
from deblur_torch.experiments.training.recipes.corrector import expected_errors, wanted_for
from deblur_torch.metrics import psnr
from deblur_torch.model import FrameKernel, Hints
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import convolve
from tests.analyses import analysis_of
from tests.shaken import cameraman, shaken

pytestmark = pytest.mark.usefixtures("no_gradients")


def path(seed, size=41):
    return frame(shake_kernel(21, 1, torch.Generator().manual_seed(seed)), size)


def test_a_corrected_kernel_restores_better_without_alignment():
    sharp = cameraman(200)
    blurred, _ = shaken(sharp, 21, 1)
    analysis, estimator = analysis_of(blurred, 14, frame=1, hints=Hints(gamma=1)), FrameKernel(motion=None)
    corrected = estimator(analysis, Views(analysis)).kernel
    estimator.corrector = nn.Identity()
    plain = estimator(analysis, Views(analysis)).kernel
    assert psnr(deconvolve(blurred, corrected), sharp) > psnr(deconvolve(blurred, plain), sharp) + 0.5


@pytest.mark.parametrize("seed", range(3))
def test_a_corrected_kernel_is_a_kernel_whatever_its_margins_and_batch_mates(seed):
    corrector = FrameKernel().corrector
    narrow, wide = corrector(path(seed, 27)), corrector(torch.cat([path(seed), path(seed + 1)]))[:1]
    assert narrow.min() >= 0 and narrow.sum().item() == pytest.approx(1)
    torch.testing.assert_close(frame(narrow, 41), wide)


def test_the_price_of_a_shift_is_that_of_moving_a_photo_with_white_gradients():
    """NumPy moves such a photo, after the same Wiener filter, by a tenth of a pixel."""
    truth = gaussian_kernel(1.5, 21).double()
    kernel = torch.lerp(truth, truth.roll(1, 3), 0.1)
    frequency = 2 * np.pi * np.fft.fftfreq(128)
    roughness = (2 - 2 * np.cos(frequency))[:, None] + 2 - 2 * np.cos(frequency) + 0.002
    power = abs(np.fft.fft2(truth[0, 0].numpy(), (128, 128))) ** 2
    moved = (power / (power + 0.015 * roughness)) ** 2 * abs(1 - np.exp(0.1j * frequency)) ** 2 / roughness
    assert expected_errors(kernel, truth)[1].item() == pytest.approx(moved.mean(), rel=0.2)


@pytest.mark.parametrize("softness, is_thin", [(0.6, True), (2.0, False)])
def test_the_wanted_kernel_takes_the_estimates_place_and_is_soft_only_if_that_is_very_soft(softness, is_thin):
    moved = path(0).roll((2, -3), (2, 3))
    wanted = wanted_for(convolve(moved, gaussian_kernel(softness), "constant").relu(), path(0))
    torch.testing.assert_close(centroid(wanted), torch.tensor([[2.0, -3.0]]), atol=0.2, rtol=0)
    assert ((wanted - moved).norm() < 0.1 * moved.norm()) == is_thin
