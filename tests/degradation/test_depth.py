import numpy as np
import pytest
import torch
from scipy import ndimage

from deblur_torch.degradation import add_depth_of_field, aperture_kernel, disk_kernel
from tests.samples import photo

LIGHT = photo("astronaut", 64, 60, 180)


def halves(left, right):
    return torch.cat([torch.full((1, 1, 64, 32), left), torch.full((1, 1, 64, 32), right)], 3)


def test_one_depth_is_a_convolution_with_its_disk():
    wanted = ndimage.convolve(LIGHT.numpy(), disk_kernel(4.0, 11).numpy(), mode="mirror")
    assert np.allclose(add_depth_of_field(LIGHT, halves(-4.0, -4.0), size=11), wanted, atol=1e-4)


def test_a_near_thing_spreads_over_a_far_one_and_not_the_other_way():
    white = halves(1.0, 0.0)
    behind, before = (add_depth_of_field(white, halves(side, 0.0), size=15) for side in (6.0, -6.0))
    assert behind[..., 32:].max() < 1e-3 and behind[..., :32].min() > 0.99
    assert before[..., 33].min() > 0.2 and before[..., 40:].max() < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_an_even_scene_stays_even_at_any_depths(seed):
    defocus = 12 * torch.rand(2, 1, 4, 4, generator=torch.Generator().manual_seed(seed)) - 6
    blurred = add_depth_of_field(
        torch.full((2, 3, 48, 48), 0.4), defocus.repeat_interleave(12, 2).repeat_interleave(12, 3), size=15
    )
    assert (blurred - 0.4).abs().max() < 2e-3


def test_gradients_reach_the_light_and_the_defocus():
    light, defocus = (
        LIGHT.clone().requires_grad_(),
        torch.linspace(-3, 4, 64).repeat(1, 1, 64, 1).requires_grad_(),
    )
    add_depth_of_field(light, defocus, layers=4, size=11).square().sum().backward()
    assert all(each.grad.isfinite().all() and each.grad.any() for each in (light, defocus))


def test_the_aperture_s_settings_shape_it():
    radius = torch.tensor([8.0])
    assert torch.allclose(aperture_kernel(radius, 25), disk_kernel(radius, 25), atol=1e-7)
    hexagon = aperture_kernel(radius, 25, blades=6)
    assert 1 / hexagon.max() == pytest.approx(2 * 3**0.5 * 64, rel=0.02)
    assert 1 / aperture_kernel(radius, 25, squeeze=0.5).max() == pytest.approx(32 * np.pi, rel=0.03)
    ring = aperture_kernel(radius, 25, rim=1.0)[0, 0, 12]
    assert ring[19] / ring[12] == pytest.approx(1 + (7 / 8.5) ** 2)
    assert aperture_kernel(radius, 25, softness=0.5)[0, 0, 12, 22] > 0


def test_a_map_of_another_size_is_refused():
    with pytest.raises(ValueError, match="defocus must have the shape"):
        add_depth_of_field(LIGHT, torch.zeros(64, 64))
