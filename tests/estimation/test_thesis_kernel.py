import pytest
import torch
from skimage.restoration import denoise_tv_chambolle

from deblur_torch.estimation import estimate_kernel_thesis, extract_structure, shock_filter
from deblur_torch.estimation.salient_edges import smoothing_weights
from deblur_torch.estimation.thesis import _quadratic_structure
from tests.shaken import cameraman, shaken, similarity


def test_finds_a_shake_at_the_published_size():
    blurred, truth = shaken(cameraman(), seed=1)
    kernel = estimate_kernel_thesis(blurred)
    assert kernel.shape == (1, 1, 19, 19)
    assert similarity(kernel, truth) > max(0.8, similarity(kernel, truth.flip(2, 3)))


def test_a_mask_picks_one_of_two_blurs():
    (left, wanted), (right, other) = shaken(cameraman(128), seed=1), shaken(cameraman(128), seed=4)
    kernel = estimate_kernel_thesis(
        torch.cat([left, right], 3), 15, (torch.arange(256) < 120).expand(128, 256)
    )
    assert similarity(kernel, wanted) > similarity(kernel, other) + 0.1


def test_structure_with_even_weights_is_total_variation_denoising(monkeypatch):
    monkeypatch.setattr("deblur_torch.estimation.salient_edges._DUAL_STEPS", 800)
    image = cameraman(48).double()
    wanted = denoise_tv_chambolle(image[0, 0].numpy(), 0.02, eps=1e-9, max_num_iter=2000)
    structure = extract_structure(image, torch.ones_like(image), strength=0.02)
    assert (structure[0, 0] - torch.from_numpy(wanted)).abs().mean() < 1e-4


def test_texture_is_smoothed_more_than_an_edge():
    columns = torch.arange(40)
    weights = smoothing_weights(
        torch.where(columns < 20, 0.3 * (columns % 2), columns > 30).expand(1, 1, 9, 40)
    )
    assert weights[0, 0, 4, 10] > 1.5 * weights[0, 0, 4, 30]


def test_the_shock_filter_turns_a_ramp_into_a_step_without_overshoot():
    ramp = torch.linspace(-6, 6, 24).sigmoid().expand(1, 1, 3, 24)
    step = shock_filter(ramp, steps=30)
    assert step.diff().max() > 0.9
    assert ramp.min() - 1e-4 <= step.min() <= step.max() <= ramp.max() + 1e-4


def test_a_single_pixel_gives_a_delta():
    assert estimate_kernel_thesis(torch.ones(1, 3, 1, 1)).tolist() == [[[[1.0]]]]


def test_the_printed_structure_is_the_minimum_of_its_quadratic():
    image = cameraman(32).double()
    structure = _quadratic_structure(image, torch.zeros_like(image)).requires_grad_()
    roughness = sum(structure.diff(dim=dim).square().sum() for dim in (2, 3))
    (roughness + (image - structure).square().sum() / 2).backward()
    assert structure.grad.abs().max() < 0.01 * (image - structure).abs().max()


@pytest.mark.parametrize("literal", [{"structure": "quadratic"}, {"safeguards": False}])
def test_a_literal_step_changes_the_estimate_but_still_finds_the_shake(literal):
    blurred, truth = shaken(cameraman(96), 11, seed=1)
    ours, printed = (estimate_kernel_thesis(blurred, 13, rounds=2, **options) for options in ({}, literal))
    assert similarity(printed, truth) > 0.5
    assert (printed - ours).abs().sum() > 0.1
