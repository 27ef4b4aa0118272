import numpy as np
import pytest
import torch
from scipy import ndimage

from deblur_torch.degradation import (
    BlurField,
    add_camera_motion,
    apply_blur_field,
    apply_blur_field_adjoint,
    motion_kernel,
    path_kernel,
)
from deblur_torch.ops import convolve
from tests.samples import photo


def random_field(seed, shape=(2, 13, 17)):
    generator = torch.Generator().manual_seed(seed)
    streak, bend = torch.randn(2, shape[0], 2, *shape[1:], generator=generator, dtype=torch.float64)
    return BlurField.of(6 * streak, bend), generator


def uniform(vector, shape):
    return torch.tensor(vector).view(1, 2, 1, 1).expand(1, 2, *shape)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("samples", [None, 1, 7])
def test_the_adjoint_is_exact(seed, samples):
    field, generator = random_field(seed)
    x, y = torch.rand(2, 2, 3, 13, 17, generator=generator, dtype=torch.float64)
    forward, back = apply_blur_field(x, field, samples), apply_blur_field_adjoint(y, field, samples)
    torch.testing.assert_close((forward * y).sum((1, 2, 3)), (x * back).sum((1, 2, 3)))


def test_it_equals_scipys_interpolation_along_each_path():
    field, generator = random_field(0, (1, 13, 17))
    image = torch.rand(1, 1, 13, 17, generator=generator, dtype=torch.float64)
    streak, bend = (part[0].flip(0).numpy() for part in field[:2])
    positions = [np.indices((13, 17)) - t * streak - 4 * t * t * bend for t in (-0.4, -0.2, 0, 0.2, 0.4)]
    wanted = np.mean(
        [ndimage.map_coordinates(image[0, 0], at, order=1, mode="nearest") for at in positions], 0
    )
    np.testing.assert_allclose(apply_blur_field(image, field, 5)[0, 0], wanted, atol=1e-12)


def test_one_path_everywhere_is_a_convolution():
    image, times = photo("astronaut", 48), (torch.arange(40)[:, None] + 0.5) / 40 - 0.5
    path = times * torch.tensor([9.0, -4]) + 4 * times**2 * torch.tensor([1.0, 2])
    field = BlurField.of(uniform([9.0, -4], (48, 48)), uniform([1.0, 2], (48, 48)))
    wanted = convolve(image, path_kernel(path[None], 17), "replicate")
    torch.testing.assert_close(apply_blur_field(image, field, 40), wanted, atol=1e-4, rtol=0)


def test_length_and_angle_are_those_of_motion_kernel():
    field, image = BlurField.of(uniform([8.0, -6], (48, 48))), photo("astronaut", 48)
    length, angle = field.length[0, 0, 0, 0], field.angle[0, 0, 0, 0]
    assert (length, angle) == (pytest.approx(10), pytest.approx(36.87, abs=0.01))
    assert (
        apply_blur_field(image, field) - convolve(image, motion_kernel(length, angle), "replicate")
    ).abs().max() < 0.01


def test_resizing_scales_the_streaks_and_ignores_their_sign():
    signs = torch.randn(1, 1, 8, 8, generator=torch.manual_seed(0)).sign()
    larger = BlurField.of(uniform([3.0, 4], (8, 8)) * signs).resized((24, 24))
    torch.testing.assert_close(larger.streak, uniform([9.0, 12], (24, 24)))


def test_a_roll_leaves_rings_and_a_zoom_leaves_rays():
    y, x = torch.meshgrid(*[torch.arange(65.0) - 32] * 2, indexing="ij")
    rings, rays = (
        0.5 + 0.5 * torch.cos(phase)[None, None] for phase in (torch.hypot(x, y) / 2, 12 * torch.atan2(y, x))
    )

    def change(image, **motion):
        return (add_camera_motion(image, **motion) - image)[..., 8:24, 8:56].abs().mean()

    assert change(rings, roll=20) < change(rays, roll=20) / 8
    assert change(rays, roll=0, zoom=0.35) < change(rings, roll=0, zoom=0.35) / 8


@pytest.mark.parametrize(
    ("field", "cause"),
    [
        (torch.zeros(1, 2, 4, 4), "must have shape"),
        (torch.full((1, 2, 8, 8), torch.nan), "NaN"),
        (torch.ones(3, 3), "BlurField"),
    ],
)
def test_a_wrong_field_is_refused_by_name(field, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        apply_blur_field(torch.zeros(1, 1, 8, 8), field)
