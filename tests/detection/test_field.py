import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import motion_kernel
from deblur_torch.detection.field.cepstra import candidate_lags, cepstral_dips
from deblur_torch.ops import convolve, resize
from tests.samples import photo
from tests.scenes import garage, moving_face, noisy, turning_scene


def relative_error(found, truth):
    return torch.minimum((found - truth).norm(dim=1), (found + truth).norm(dim=1)) / truth.norm(dim=1)


@pytest.mark.parametrize(
    ("scale", "length", "angle", "lag"), [(0, 10, 36.87, [-8, 6]), (1, 28.28, -45, [20, 20])]
)
def test_the_cepstrum_dips_at_the_streak(scale, length, angle, lag):
    texture = torch.rand(1, 1, 192, 192, generator=torch.manual_seed(0))
    dips = cepstral_dips(convolve(texture, motion_kernel(length, angle)))[scale].mean(1)[0]
    lags = candidate_lags(dips.dtype, dips.device).vectors
    assert lags[(dips * (lags.norm(dim=1) > 6)).argmax()].tolist() == lag


def test_streaks_that_differ_over_the_frame_are_measured():
    blurred, _, streak = turning_scene(size=256)
    assert relative_error(dt.estimate_blur_field(blurred).streak, streak).median() < 0.12


def test_only_the_moving_object_gets_a_streak():
    blurred, _, mask, alpha = moving_face(15, -40)
    field = dt.estimate_blur_field(blurred)
    assert field.length[alpha > 0].median() == pytest.approx(15, abs=1.2)
    assert field.angle[alpha > 0].median() == pytest.approx(-40, abs=5)
    assert (field.length[~mask] > 1).float().mean() < 0.2


def test_a_shrunk_photo_gets_lengths_in_its_own_pixels():
    blurred = resize(noisy(convolve(garage((150, 170)), motion_kernel(12, 70))), (450, 510))
    field = dt.estimate_blur_field(blurred, working_pixels=150 * 170)
    assert field.streak.shape == (1, 2, 450, 510)
    assert field.length.median() == pytest.approx(36, rel=0.1)


@pytest.mark.parametrize("length, angle", [(60, 20), (76, -65)])
def test_a_streak_beyond_the_networks_reach_is_measured_at_half_size(length, angle):
    blurred = noisy(convolve(garage((320, 320)), motion_kernel(length, angle)))
    field = dt.estimate_blur_field(blurred)
    assert field.length.median() == pytest.approx(length, rel=0.1)
    assert field.angle.median() == pytest.approx(angle, abs=3)
    assert dt.estimate_blur_field(blurred, long_streaks=False).length.median() < 0.85 * length


def test_a_streak_of_over_a_hundred_pixels_is_found_at_a_quarter_of_the_size():
    blurred = convolve(photo("astronaut", 512, 0, 0), motion_kernel(120, 20))
    assert dt.estimate_blur_field(blurred).length.median() == pytest.approx(120, rel=0.12)
