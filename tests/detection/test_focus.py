import pytest
import torch

from deblur_torch.degradation import disk_kernel, motion_kernel, shake_kernel
from deblur_torch.detection import focus
from deblur_torch.detection.focus import find_focus
from deblur_torch.ops import convolve
from tests.samples import photo, seeded
from tests.scenes import noisy


def in_focus(image):
    return find_focus(noisy(image)).sharp > 0.85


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
    image = noisy(torch.cat([convolve(sharp, disk_kernel(4.0)), convolve(sharp, motion), sharp], 3))
    thirds = torch.eye(3).repeat_interleave(256, 1).view(3, 1, 1, 1, -1).expand(-1, 1, 1, 256, -1)
    soft, moved, still = map(find_focus(image).defocused_share, thirds)
    assert soft > 0.6 and max(moved, still) < 0.3


def test_a_blank_photo_of_any_size_has_nothing_in_focus():
    found = in_focus(torch.full((2, 1, 61, 35), 0.5))
    assert found.shape == (2, 1, 16, 9)
    assert not found.any()


def test_strips_give_about_the_map_of_the_whole(monkeypatch):
    image = photo("astronaut", 256, 100, 100)[..., :250, :]
    whole = find_focus(image).sharp
    monkeypatch.setattr(focus, "_STRIP_PIXELS", 256 * 130)
    assert 0 < (find_focus(image).sharp - whole).abs().mean() < 0.05
