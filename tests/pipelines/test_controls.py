import numpy as np
import pytest
import torch
from scipy import ndimage

import deblur_torch as dt
from deblur_torch.pipelines.controls import holes_of
from tests.samples import photo
from tests.shaken import shaken

BLURRED, KERNEL = shaken(photo("astronaut", 96, 70, 160), 9, noise=0.01)
BLOCK = (..., slice(40, 56), slice(40, 56))


def restored(image=BLURRED, **options):
    return dt.restore(image, "camera", kernel=KERNEL, method="wiener", gamma=1, **options)


def block():
    marked = torch.zeros(96, 96)
    marked[BLOCK] = 1
    return marked


@pytest.mark.parametrize("measured", [False, True])
def test_strength_scales_the_change_and_zero_returns_the_input(measured):
    image = 4000 * BLURRED if measured else BLURRED
    full, half, none = (restored(image, strength=value, measured=measured) for value in (1, 0.5, 0))
    torch.testing.assert_close(half.image, (image + full.image) / 2)
    assert torch.equal(none.image, image)
    assert [result.regions[0].restored for result in (full, half, none)] == [True, True, False]


def test_protected_pixels_stay_and_the_change_fades_in_round_them():
    full, result = restored(), restored(protect=block())
    assert torch.equal(result.image[BLOCK], BLURRED[BLOCK])
    assert not result.confidence[BLOCK].any()
    distance = ndimage.distance_transform_cdt(1 - block().numpy())
    change, wanted = ((each.image - BLURRED).abs().sum(1)[0].numpy() for each in (result, full))
    shares = [change[distance == ring].sum() / wanted[distance == ring].sum() for ring in range(16)]
    assert 0 <= np.diff(shares).min() <= np.diff(shares).max() < 0.16
    assert not (result.image - full.image).numpy()[..., distance > 12].any()


def test_a_hole_in_the_mask_stays():
    result = restored(mask=1 - block())
    assert torch.equal(result.image[BLOCK], BLURRED[BLOCK])
    assert (result.image != BLURRED).float().mean() > 0.8


def test_holes_are_what_scipy_fills_less_the_slips_of_a_brush():
    y, x = np.indices((60, 60))
    ring = (np.hypot(y - 25, x - 25) < 22) & (np.hypot(y - 25, x - 28) > 9)
    wanted, bay = ndimage.binary_fill_holes(ring) & ~ring, ring.copy()
    ring[24:26, 8:10] = bay[22:28, 30:] = False
    holes = holes_of(torch.from_numpy(np.stack([ring, bay]))[:, None].float())
    np.testing.assert_array_equal(holes[0, 0], wanted)
    assert not holes[1].any()


@pytest.mark.parametrize(
    "options", [{"strength": 1.5}, {"strength": -0.1}, {"strength": np.nan}, {"protect": torch.ones(5, 5)}]
)
def test_bad_controls_are_refused_by_name(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        restored(**options)
