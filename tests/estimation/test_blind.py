import io

import numpy as np
import pytest
import torch
from PIL import Image
from scipy import optimize, signal
from skimage import data

from deblur_torch.degradation import shake_kernel
from deblur_torch.estimation import estimate_kernel
from deblur_torch.estimation.blind.kernel_fit import fit_kernel
from deblur_torch.estimation.support import centroid, frame
from deblur_torch.estimation.window import cut_window, informative_corner
from deblur_torch.ops import convolve
from deblur_torch.ops.fourier import power
from tests.shaken import cameraman, shaken, similarity


@pytest.mark.parametrize(("size", "seed"), [(9, 0), (15, 1), (23, 2)])
def test_finds_a_shake_and_its_size_the_right_way_round(size, seed):
    blurred, truth = shaken(cameraman(), size, seed)
    kernel = estimate_kernel(blurred)
    assert similarity(kernel, truth) > max(0.85, similarity(kernel, truth.flip(2, 3)))
    assert size - 2 <= kernel.shape[-1] <= size + 10
    assert kernel.min() >= 0
    assert kernel.sum().item() == pytest.approx(1)
    assert centroid(kernel).abs().max() <= 0.6


def test_a_sharp_photo_gives_nearly_a_delta():
    assert frame(estimate_kernel(cameraman()), 3).sum() > 0.9


def test_survives_noise_and_jpeg():
    blurred, truth = shaken(cameraman(), noise=0.02)
    file = io.BytesIO()
    Image.fromarray((blurred[0, 0] * 255).byte().numpy()).save(file, "JPEG", quality=75)
    assert (
        similarity(estimate_kernel(torch.from_numpy(np.array(Image.open(file)))[None, None] / 255, 17), truth)
        > 0.8
    )


def test_survives_text():
    blurred, truth = shaken(torch.from_numpy(data.page())[None, None, :160, 100:300] / 255)
    assert similarity(estimate_kernel(blurred, 17), truth) > 0.8


def test_survives_clipped_lamps():
    scene = 0.7 * cameraman(200)
    scene[..., 170:173, 20:23] = scene[..., 20:23, 170:173] = 60
    truth = shake_kernel(13, 1, torch.Generator().manual_seed(0))
    assert similarity(estimate_kernel(convolve(scene, truth).clamp(0, 1), 17), truth) > 0.8


def test_a_mask_picks_one_of_two_blurs():
    (left, wanted), (right, other) = shaken(cameraman(), seed=1), shaken(cameraman(), seed=4)
    mask = (torch.arange(320) < 160).expand(160, 320)
    kernel = estimate_kernel(torch.cat([left, right], 3), 15, mask)
    assert similarity(kernel, wanted) > 0.85 > similarity(kernel, other)


def test_sizes_are_chosen_independently_of_batch_mates():
    batch = torch.cat([shaken(cameraman(96), size)[0] for size in (7, 17)]).double()
    together = estimate_kernel(batch, rounds=2)
    alone = [frame(estimate_kernel(image, rounds=2), together.shape[-1]) for image in batch.split(1)]
    torch.testing.assert_close(together, torch.cat(alone))


def test_contrast_does_not_matter():
    blurred = shaken(cameraman(96))[0].double()
    torch.testing.assert_close(
        *(estimate_kernel(x, 15, rounds=2) for x in (blurred, blurred / 4)), atol=2e-3, rtol=0
    )


def test_the_window_goes_to_edges_in_every_direction():
    image = torch.full((2, 1, 300, 500), 0.5)
    image[..., :200] += 0.4 * (torch.arange(200) // 12 % 2)
    image[0, :, 200:, 400:] = image[1, :, :100, 300:400] = cameraman(100)[0]
    corner = informative_corner(image, torch.ones_like(image), (100, 100))
    assert (corner - torch.tensor([[200, 400], [0, 300]])).abs().max() < 25
    top, left = corner[1]
    assert torch.equal(
        cut_window(image, corner, (100, 90))[1], image[1, :, top : top + 100, left : left + 90]
    )


def test_the_kernel_step_reaches_the_non_negative_least_squares_fit():
    generator = torch.Generator().manual_seed(0)
    edges, noise = torch.randn(2, 16, 16, generator=generator, dtype=torch.float64)
    taps = np.eye(25).reshape(25, 5, 5)
    matrix = np.stack([signal.convolve2d(edges, tap, "same", "wrap").ravel() for tap in taps], 1)
    kernel = shake_kernel(5, 1, generator).double()
    observed = torch.from_numpy(matrix) @ kernel.flatten() + 0.3 * noise.flatten()
    best = torch.from_numpy(optimize.nnls(matrix, observed)[0])
    spectrum, none = torch.fft.rfft2(edges)[None, None], torch.zeros(1, 1, 1, 1)
    for _ in range(8):
        residual = (observed - torch.from_numpy(matrix) @ kernel.flatten() * best.sum()).view(16, 16)
        pull = spectrum.conj() * torch.fft.rfft2(residual / best.sum())
        kernel = fit_kernel(
            kernel, power(spectrum), pull, none, steps=30, ridge=0, smoothness=none, sparsity=0
        )
    torch.testing.assert_close(kernel.flatten(), best / best.sum(), atol=1e-3, rtol=0)


@pytest.mark.parametrize("shape", [(1, 1), (2, 40), (9, 8)])
def test_tiny_images_give_a_kernel(shape):
    assert estimate_kernel(cameraman()[..., : shape[0], : shape[1]], rounds=1).sum().item() == pytest.approx(
        1
    )


def test_an_even_size_an_empty_mask_and_the_callback():
    seen = []
    kernel = estimate_kernel(cameraman(32), 8, torch.zeros(32, 32), rounds=2, callback=seen.append)
    assert kernel.shape == (1, 1, 8, 8)
    assert kernel[0, 0, 4, 4] > 0.3
    assert [step.step for step in seen] == list(range(1, seen[0].steps + 1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"size": 41}, "larger than the image"),
        ({"size": 0}, "size"),
        ({"size": 5.0}, "whole"),
        ({"rounds": 0}, "rounds"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        estimate_kernel(cameraman(32), **arguments)


def test_a_rough_kernel_is_refined():
    blurred, truth = shaken(cameraman(), 15, 1)
    rough = convolve(frame(truth, 19), torch.ones(3, 3) / 9)
    refined = estimate_kernel(blurred, start=rough)
    assert similarity(refined, truth) > max(0.9, similarity(rough, truth) + 0.1)
    assert estimate_kernel(blurred.expand(2, -1, -1, -1), 17, start=rough[0, 0]).shape == (2, 1, 17, 17)


def test_a_start_at_full_scale_is_never_shrunk():
    blurred, truth = shaken(cameraman(), 15, 1)
    sizes = set()
    refined = estimate_kernel(
        blurred, start=truth, start_scale=1, callback=lambda step: sizes.add(step.image.shape[-1])
    )
    assert sizes == {160}
    assert similarity(refined, truth) > 0.9
    with pytest.raises(ValueError, match="start_scale"):
        estimate_kernel(blurred, start=truth, start_scale=0)
