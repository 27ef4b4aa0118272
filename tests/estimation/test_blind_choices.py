"""The parts of the blind estimator that choose between kernels, or place one."""

import numpy as np
import pytest
import torch
from scipy import ndimage

from deblur_torch.degradation import gaussian_kernel, motion_kernel, path_kernel
from deblur_torch.estimation.blind.cuts import _without_wedges, refined_from_branch
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.blind.phase import best_way_round, phase_spread
from deblur_torch.estimation.support import centre_finely, centroid, delta, frame, normalise, resample
from deblur_torch.ops import convolve
from deblur_torch.ops.fourier import power, smoothed_spectrum
from tests.samples import random_image
from tests.scenes import noisy
from tests.shaken import cameraman, shaken, similarity


def level_of(image, size):
    evidence = Observation.of(image)
    return Level(evidence, size, evidence.contrast(0.25))


@pytest.mark.parametrize("seed", range(4))
def test_the_phase_prefers_the_truth_to_its_half_turn_and_to_no_blur(seed):
    blurred, truth = shaken(cameraman(), 17, seed)
    level = level_of(blurred, 17)
    assert phase_spread(level, torch.cat([delta(17, truth), truth, truth.flip(2, 3)], 1)).argmin() == 1
    assert torch.equal(best_way_round(level, truth.flip(2, 3)), truth)


def test_the_phase_does_not_favour_a_small_kernel():
    kernels = torch.cat([gaussian_kernel(sigma, 9) for sigma in (0.3, 0.7)], 1)
    thin, thick = phase_spread(level_of(shaken(cameraman())[0], 9), kernels).flatten().tolist()
    assert thin == pytest.approx(thick, abs=1e-3)


def test_an_arc_with_one_half_turned_grows_again_and_the_true_one_stays():
    along = torch.linspace(-1, 1, 200)
    truth = path_kernel(torch.stack([8 * along**2 - 3, 17 * along], -1)[None], 51)
    level = level_of(noisy(convolve(cameraman(256), truth)), 51)
    wrong = normalise(torch.where(torch.arange(51)[:, None] < 28, truth, truth.flip(2, 3)))
    assert similarity(refined_from_branch(level, wrong), truth) > 0.9 > 0.7 > similarity(wrong, truth)
    assert refined_from_branch(level, truth) is None


def test_some_wedge_cuts_just_the_wrong_branch_off_a_star():
    path = frame(motion_kernel(12, 0), 15)
    path[..., 7, 7] *= 3
    star = path.clone()
    star[..., 1:6, 7] = 0.05
    assert any(torch.allclose(cut, path[0, 0], atol=1e-6) for cut in _without_wedges(star)[0])


def test_fine_centring_is_a_shift_by_a_fraction_of_a_pixel():
    kernel = resample(gaussian_kernel(1.8, 15), 15, 1, torch.tensor([[0.4, -0.3]]))
    centred = centre_finely(kernel)
    assert centroid(centred).abs().max() < 0.06
    np.testing.assert_allclose(centred[0, 0], ndimage.shift(kernel[0, 0].numpy(), (0.4, -0.3)), atol=1e-3)


def test_fine_centring_keeps_a_spike():
    kernel = frame(torch.tensor([[[[0.0, 0.6, 0.4]]]]), 5)
    torch.testing.assert_close(centre_finely(kernel), kernel)


def test_a_lag_window_is_a_gaussian_blur_of_the_spectrum():
    whole = power(torch.fft.fft2(random_image(64, 48).double() - 0.5))
    sigmas = [side / (np.pi * np.sqrt(2) * 4) for side in whole.shape]
    wanted = ndimage.gaussian_filter(whole.numpy(), sigmas, mode="wrap", truncate=6)
    np.testing.assert_allclose(smoothed_spectrum(whole[:, :25], whole.shape, 4), wanted[:, :25], rtol=1e-4)
