import pytest
import torch

from deblur_torch.deconvolution import deconvolve_field, deconvolve_field_gaussian
from deblur_torch.deconvolution.field.taps import Taps, from_light, planes_of, to_light
from deblur_torch.degradation import BlurField, apply_blur_field, gaussian_kernel
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from tests.scenes import garage, turning_scene


@pytest.mark.parametrize("gamma", [1.0, 2.2])
def test_a_turn_is_undone_whichever_values_were_mixed(gamma):
    blurred, sharp, streak = turning_scene(gamma)
    assert psnr(deconvolve_field(blurred, streak), sharp) > psnr(blurred, sharp) + 3
    assert psnr(deconvolve_field(blurred, streak.flip(1)), sharp) < psnr(blurred, sharp) + 1


def test_the_sign_of_a_streak_does_not_matter():
    blurred, _, streak = turning_scene(size=64)
    signs = torch.randn(1, 1, 64, 64, generator=torch.manual_seed(0)).sign()
    torch.testing.assert_close(
        deconvolve_field(blurred, streak * signs), deconvolve_field(blurred, streak), atol=1e-4, rtol=0
    )


def test_tiles_leave_no_seams_and_still_pixels_come_back_bit_for_bit():
    blurred, _, streak = turning_scene(size=256)
    streak = streak * (torch.arange(256) > 40)
    steps = []
    tiled, whole = (
        deconvolve_field(blurred, streak, tile=170, callback=steps.append),
        deconvolve_field(blurred, streak),
    )
    assert [(step.step, step.steps) for step in steps] == [(1, 4), (2, 4), (3, 4), (4, 4)]
    assert psnr(tiled, whole) > 42
    assert torch.equal(tiled[..., :40], blurred[..., :40])


def test_the_taps_vanish_at_the_true_picture():
    sharp = convolve(garage((96, 96)), gaussian_kernel(2.0))
    field = BlurField.of(torch.tensor([8.0, 3]).view(1, 2, 1, 1).expand(1, 2, 96, 96))
    blurred = from_light(apply_blur_field(to_light(sharp), field, 40))
    taps = Taps(blurred, torch.ones(1, 1, 96, 96), field, 0, 2)
    (at_truth, _, _), (at_photo, _, _) = taps(planes_of(sharp), 2), taps(None, 2)
    for right, wrong in zip(at_truth, at_photo, strict=True):
        assert right[:, :3, 24:-24, 24:-24].norm() < 0.15 * wrong[:, :3, 24:-24, 24:-24].norm()


def test_the_gaussian_solver_reaches_the_least_squares_solution():
    generator = torch.Generator().manual_seed(0)
    image = torch.rand(1, 1, 6, 7, generator=generator, dtype=torch.float64)
    streak = 3 * torch.randn(1, 2, 6, 7, generator=generator, dtype=torch.float64)
    basis = torch.eye(42, dtype=torch.float64).view(42, 1, 6, 7)
    blur = apply_blur_field(basis, streak).flatten(1).T
    differences = torch.cat([basis.diff(dim=dim).flatten(1).T for dim in (2, 3)])
    wanted = torch.linalg.solve(blur.T @ blur + 0.05 * differences.T @ differences, blur.T @ image.flatten())
    found = deconvolve_field_gaussian(image, streak, weight=0.05, steps=42)
    torch.testing.assert_close(found.flatten(), wanted, atol=1e-6, rtol=0)
