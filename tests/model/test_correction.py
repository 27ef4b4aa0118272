"""The network that corrects a blind kernel, its evidence, and its training data and loss."""

import numpy as np
import pytest
import torch
from scipy import ndimage
from scipy.stats import ttest_ind

from deblur_torch.degradation import gaussian_kernel, motion_kernel, shake_kernel
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import frame, normalise
from deblur_torch.experiments.training.recipes.corrector.kernels import mean_kernel
from deblur_torch.experiments.training.recipes.corrector.loss import expected_errors
from deblur_torch.model import FrameKernel
from deblur_torch.model.candidates.frame.evidence import Evidence, by_least_squares
from deblur_torch.ops import convolve
from tests.scenes import noisy
from tests.shaken import cameraman, shaken, similarity

pytestmark = pytest.mark.usefixtures("no_gradients")


def path(seed, size=41):
    return frame(shake_kernel(21, 1, torch.Generator().manual_seed(seed)), size)


def with_and_without_a_trail(seed):
    """A window under a shake, that shake, and the part of it near its brightest tap."""
    blurred, truth = shaken(cameraman(220), 27, seed)
    truth = frame(truth, 41)
    is_near = ndimage.distance_transform_edt(truth[0, 0] < truth.max()) < 4
    return Observation.of(blurred), truth, normalise(truth * torch.from_numpy(is_near))


@pytest.mark.parametrize("seed", range(3))
def test_a_missed_trail_stands_out_in_the_evidence(seed):
    window, truth, spot = with_and_without_a_trail(seed)
    step = Evidence(window, 41)(spot)[:, :1]
    assert ttest_ind(step[(truth > 0.002) & (spot == 0)], step[truth == 0]).statistic > 3


def test_the_spectrums_step_lengthens_a_streak_that_is_too_short():
    truth, short = (motion_kernel(length, 0.0, 25) for length in (13.0, 11.0))
    step = Evidence(Observation.of(convolve(cameraman(220), truth)), 25)(short)[0, 4]
    assert step[12, [6, 18]].min() > 4 * step.std()


def test_the_network_finds_trails_that_least_squares_miss():
    corrector, learned, plain = FrameKernel().corrector, [], []
    for window, truth, spot in map(with_and_without_a_trail, range(3)):
        learned.append(similarity(corrector.fitted(window, spot, 3), truth))
        plain.append(similarity(by_least_squares(window, spot, 3), truth))
    assert np.mean(learned) > np.mean(plain) + 0.15


def siding(side=220):
    """Level boards of uneven heights and tones, with a faint picture on them."""
    tones = (
        np.random.default_rng(0).uniform(0.1, 0.6, side).repeat(np.random.default_rng(1).integers(2, 9, side))
    )
    return torch.from_numpy(tones[:side, None]).float() + 0.3 * cameraman(side)


def test_the_evidence_draws_a_kernel_out_along_a_scenes_lines():
    spot = gaussian_kernel(1.0, 41)
    drawn = Evidence(Observation.of(convolve(siding(), spot)), 41)(spot)[0, 3]
    assert drawn[20, 26:].mean() > 5 * drawn[26:, 20].abs().mean()


def test_a_scenes_lines_are_not_taken_for_a_trail():
    truth = motion_kernel(13.0, 60.0, 41)
    start = torch.lerp(truth, motion_kernel(17.0, 0.0, 41).roll(9, 3), 0.3)
    window = Observation.of(noisy(convolve(siding(), truth)))
    assert (
        similarity(FrameKernel().corrector.fitted(window, start, 3), truth)
        > 0.9
        > similarity(start, truth) - 0.05
    )


def test_a_corrected_kernel_is_a_kernel_whatever_its_batch_mates():
    (window, _, spot), (other, truth, _) = map(with_and_without_a_trail, range(2))
    both, corrector = Observation(*map(torch.cat, zip(window, other, strict=True))), FrameKernel().corrector
    alone, together = corrector.fitted(window, spot, 1), corrector.fitted(both, torch.cat([spot, truth]), 1)
    assert alone.min() >= 0 and alone.sum().item() == pytest.approx(1)
    torch.testing.assert_close(alone, together[:1], atol=2e-4, rtol=0)


def test_the_mean_kernel_of_a_uniform_blur_is_its_kernel():
    sharp, truth = cameraman(160), path(0, 29)
    found = mean_kernel(Observation.of(convolve(sharp, truth)), sharp, 29)
    assert (found - truth).norm() < 0.1 * truth.norm()


def test_the_error_under_the_true_kernel_is_a_twentieth_of_a_wiener_filters():
    truth, frequency = path(1), 2 * np.pi * np.fft.fftfreq(80)
    roughness = (2 - 2 * np.cos(frequency))[:, None] + 2 - 2 * np.cos(frequency[:41]) + 0.002
    least = 0.01 / (abs(np.fft.rfft2(truth[0, 0].numpy(), (80, 80))) ** 2 + 0.01 * roughness)
    errors = expected_errors(truth.roll((2, -3), (2, 3)), truth, 0.01)
    assert errors.aligned.item() == pytest.approx(least.mean() / 20, rel=0.01)
    assert errors.moved.item() < 1e-6 and errors.divergence.item() < 1e-3


def test_a_faint_speck_costs_by_how_far_it_moves_the_centre():
    truth, speck = gaussian_kernel(1.0, 41), frame(torch.ones(1, 1, 1, 1), 41)
    near, far = (expected_errors(torch.lerp(truth, speck.roll(by, 3), 0.02), truth, 0.01) for by in (8, 16))
    assert far.moved.item() == pytest.approx(4 * near.moved.item(), rel=0.05)
