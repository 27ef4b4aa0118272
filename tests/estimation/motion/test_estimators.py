import pytest
import torch
from skimage import data

from deblur_torch.degradation import add_gaussian_noise, disk_kernel, motion_kernel
from deblur_torch.estimation import motion
from deblur_torch.estimation.motion.result import wrap_angle
from deblur_torch.ops import convolve, to_encoded, to_linear

ASTRONAUT = torch.from_numpy(data.astronaut()[:256, 100:400] / 255).float().permute(2, 0, 1)[None]
COFFEE = torch.from_numpy(data.coffee()[100:356, 200:500] / 255).float().permute(2, 0, 1)[None]


def recorded(image, noise):
    noisy = add_gaussian_noise(image, noise, generator=torch.Generator().manual_seed(0))
    return (noisy.clamp(0, 1) * 255).round() / 255


def streaked(lengths, angles, noise):
    return recorded(
        convolve(ASTRONAUT.expand(len(angles), -1, -1, -1), motion_kernel(lengths, angles)), noise
    )


def test_the_default_is_good_to_a_fraction_of_a_pixel_under_noise():
    lengths, angles = torch.tensor([5.5, 9.3, 21.7, 38.2, 58.0]), torch.tensor([-50.0, -90, 0.4, 67.5, -21])
    found = motion.estimate_motion(streaked(lengths, angles, 0.01))
    torch.testing.assert_close(found.length, lengths, atol=0.3, rtol=0.015)
    assert wrap_angle(found.angle - angles).abs().max() < 2
    assert found.confidence.min() > 0.5


def test_the_default_measures_an_object_inside_a_rough_mask():
    y, x = torch.meshgrid(torch.arange(256.0) - 110, torch.arange(300.0) - 130, indexing="ij")
    alpha, kernel = (torch.hypot(x, y) < 70).float()[None, None], motion_kernel(14.6, -32)
    light = convolve(alpha * to_linear(ASTRONAUT), kernel) + (1 - convolve(alpha, kernel)) * to_linear(COFFEE)
    found = motion.estimate_motion(recorded(to_encoded(light), 0.005), (x.abs() < 70) & (y.abs() < 66))
    assert found.length.item() == pytest.approx(14.6, abs=0.5)
    assert found.angle.item() == pytest.approx(-32, abs=1.5)


def test_confidence_is_low_without_motion():
    photos = torch.cat(
        [ASTRONAUT, COFFEE, convolve(ASTRONAUT, disk_kernel(4.0)), torch.full_like(COFFEE, 0.5)]
    )
    assert motion.estimate_motion(recorded(photos, 0.005)).confidence.max() < 0.5
    assert motion.estimate_motion(COFFEE, torch.zeros(256, 300)).confidence < 0.01


def test_candidates_hold_both_of_two_motions():
    halves = streaked(torch.tensor([12.0, 20.0]), torch.tensor([30.0, -60.0]), 0.003)
    found = motion.motion_candidates(torch.cat(halves.split(1), 3), count=4)
    assert (found.gain.diff() <= 0).all()
    for length, angle in ((12, 30), (20, -60)):
        assert (((found.length - length).abs() < 1) & ((found.angle - angle).abs() < 3)).sum() == 1


@pytest.mark.parametrize("name", ["published", "radon", "cepstrum"])
def test_classical_methods_find_clean_motion_in_every_octant(name):
    angles = torch.tensor([-70.0, -25, 33, 62])
    found = motion.METHODS[name](streaked(15.0, angles, 0))
    assert (found.length - 15).abs().max() <= 1
    assert (found.angle - angles).abs().max() <= 2


@pytest.mark.parametrize("method", motion.METHODS.values())
@pytest.mark.parametrize("size", [(1, 1), (3, 40)])
def test_tiny_images_give_a_motion_in_range(method, size):
    length, angle, confidence = method(ASTRONAUT[..., : size[0], : size[1]], longest=12)
    assert length.isfinite() and -90 <= angle < 90 and 0 <= confidence <= 1


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="longest"):
        motion.estimate_motion(ASTRONAUT, longest=2)
    with pytest.raises(ValueError, match="count"):
        motion.motion_candidates(ASTRONAUT, count=0)


def test_without_the_taper_the_published_steps_read_the_central_square_as_periodic():
    square = convolve(ASTRONAUT[..., :256], motion_kernel(15, 30), "circular")
    found = motion.estimate_motion_published(torch.nn.functional.pad(square, (40, 40)), taper=False)
    assert (found.length.item(), found.angle.item()) == (15, 30)
