"""The camera and the random forward models, as a user calls them."""

import io

import numpy as np
import pytest
import torch
from PIL import Image
from scipy import ndimage

from deblur_torch import degradation
from deblur_torch.degradation import apply_blur_field, quantise, simulate_camera
from deblur_torch.ops.moments import equivalent_streak
from tests.samples import photo
from tests.scenes import ellipse

ALPHA = ellipse((40, 48), (20, 24), (12, 15))
DRAWS = {
    "streak": lambda **seed: degradation.random_streak(9, 0.5, **seed).kernel,
    "defocus": degradation.random_defocus,
    "camera": lambda **seed: degradation.random_camera_field((1, 3, 40, 48), 9, **seed).streak,
    "object": lambda **seed: degradation.random_object_field(ALPHA, 9, **seed).streak,
    "night": lambda **seed: degradation.random_night_scene(photo("astronaut", 40), **seed),
    "noise": lambda **seed: simulate_camera(photo("astronaut", 40), noise=0.02, **seed),
}


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
def test_a_generator_repeats_and_advances(draw):
    generator = seeded()
    first, second = draw(generator=generator), draw(generator=generator)
    assert torch.equal(first, draw(generator=seeded())) and not torch.equal(first, second)
    torch.manual_seed(0)
    assert torch.equal(first, draw())


@pytest.mark.parametrize("channels", [1, 3])
def test_jpeg_is_pillows_for_each_image_of_a_batch(channels):
    image = photo("astronaut", 33)[:, :channels].double()
    batch = torch.cat([image, image.flip(-1) / 2])
    for one, stored in zip(batch, quantise(batch, 40), strict=True):
        file = io.BytesIO()
        Image.fromarray((255 * one).round().byte().permute(1, 2, 0).squeeze().numpy()).save(
            file, "JPEG", quality=40
        )
        np.testing.assert_array_equal(stored.permute(1, 2, 0).squeeze(), np.array(Image.open(file)) / 255)


def test_the_camera_follows_its_formula():
    light = 1.5 * photo("astronaut", 32).double() + 0.01
    encoded = light.numpy() ** (1 / 1.8)
    binomial = np.outer([1, 2, 1], [1, 2, 1])[None, None] / 16
    wanted = (encoded + 0.7 * (encoded - ndimage.convolve(encoded, binomial, mode="nearest"))).clip(0, 1)
    np.testing.assert_allclose(simulate_camera(light, gamma=1.8, sharpening=0.7), wanted, atol=0.501 / 255)
    assert torch.equal(simulate_camera(light, gamma=1, jpeg_quality=30), quantise(light, 30))


@pytest.mark.parametrize("grey_noise", [False, True])
def test_noise_has_its_deviation_and_may_be_grey(grey_noise):
    noisy = simulate_camera(
        torch.full((1, 3, 64, 64), 0.2), noise=0.03, grey_noise=grey_noise, generator=seeded()
    )
    assert noisy.std() == pytest.approx(0.03, rel=0.05)
    assert torch.equal(noisy[:, 0], noisy[:, 1]) == grey_noise


def test_random_motion_has_about_the_asked_length():
    generator = seeded()
    streak = degradation.random_streak(15, generator=generator)
    assert equivalent_streak(streak.kernel)[0].item() == pytest.approx(15, abs=0.2)
    cameras = [degradation.random_camera_field((40, 48), 10, generator=generator) for _ in range(12)]
    objects = [degradation.random_object_field(ALPHA, 10, generator=generator) for _ in range(12)]
    for fields in (cameras, objects):
        assert 7 < torch.cat([field.length for field in fields]).median() < 13
        assert apply_blur_field(torch.ones(2, 3, 40, 48), fields[0]).shape == (2, 3, 40, 48)
    assert max(field.length.max() for field in objects) <= 18.001


def test_a_night_scene_is_dark_with_lights_far_over_white():
    night = degradation.random_night_scene(torch.full((1, 3, 200, 200), 0.5).double(), generator=seeded())
    assert night.dtype == torch.float64 and night.median() < 0.2 and night.max() > 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: quantise(torch.ones(8, 8)), "batch axis"),
        (lambda: quantise(torch.ones(1, 1, 8, 8), 101), "jpeg_quality"),
        (lambda: simulate_camera(torch.full((1, 1, 8, 8), torch.nan)), "NaN"),
        (lambda: simulate_camera(torch.ones(1, 1, 8, 8), noise=-1), "noise"),
        (lambda: simulate_camera(torch.ones(1, 1, 8, 8), gamma=0), "gamma"),
        (lambda: degradation.random_streak(0), "length"),
        (lambda: degradation.random_camera_field((8, 8), -1), "length"),
        (lambda: degradation.random_object_field(torch.ones(8, 8), 3), "alpha"),
        (lambda: degradation.random_defocus(generator=3), "torch.Generator"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        call()
