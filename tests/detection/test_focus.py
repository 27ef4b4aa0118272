import pytest
import torch

from deblur_torch.degradation import disk_kernel, motion_kernel, shake_kernel
from deblur_torch.detection.focus import FocusNet
from deblur_torch.ops import convolve
from deblur_torch.weights.networks import trained_network
from tests.samples import photo, seeded
from tests.scenes import noisy


def sharp_and_defocus(image):
    return trained_network(FocusNet, "focus", None, image)(noisy(image)).sigmoid().split(1, 1)


def in_focus(image):
    return sharp_and_defocus(image)[0] > 0.85


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
@pytest.mark.parametrize("kernel", [disk_kernel(3.0), motion_kernel(11, 0), shake_kernel(15, 1, seeded())])
def test_only_the_sharp_side_of_a_photo_is_in_focus(name, kernel):
    sharp = photo(name, 256, 100, 100)
    share = torch.linspace(-4, 5, 256).clamp(0, 1)  # with no outline between the sides
    found = in_focus(torch.lerp(convolve(sharp, kernel), sharp, share)).float()
    assert found[..., 40:].mean() > 0.1
    assert found[..., :24].mean() < 0.01


@pytest.mark.parametrize("name", ["astronaut", "coffee"])
@pytest.mark.parametrize("motion", [motion_kernel(11, 0), shake_kernel(15, 1, seeded())])
def test_defocus_is_told_from_motion_and_from_sharp_detail(name, motion):
    sharp = photo(name, 256, 100, 100)
    image = torch.cat([convolve(sharp, disk_kernel(4.0)), convolve(sharp, motion), sharp], 3)
    is_sharp, is_defocus = sharp_and_defocus(image)
    soft, moved, still = (third.mean() for third in ((1 - is_sharp) * is_defocus).chunk(3, 3))
    assert soft > 0.6 and max(moved, still) < 0.3


def test_a_blank_photo_of_any_size_has_nothing_in_focus():
    found = in_focus(torch.full((2, 1, 61, 35), 0.5))
    assert found.shape == (2, 1, 16, 9)
    assert not found.any()
