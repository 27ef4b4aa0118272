from functools import partial

import pytest
import torch

from deblur_torch.deconvolution import deconvolve, deconvolve_wiener
from deblur_torch.degradation import disk_kernel, motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from deblur_torch.pipelines import restore_camera
from tests.shaken import cameraman, shaken


def always(kernel):
    return lambda image, size=None, mask=None: kernel


def test_a_shaken_photo_is_restored_and_its_sharp_batch_mate_is_not():
    sharp = cameraman()
    blurred = shaken(sharp, gamma=2.2)[0]
    result = restore_camera(torch.cat([blurred, sharp]))
    assert psnr(result.image[:1], sharp) > psnr(blurred, sharp) + 2.5
    assert torch.equal(result.image[1:], sharp)
    assert result.scenes == ["camera", "sharp"]
    assert [(region.index, region.restored) for region in result.regions] == [(0, True), (1, False)]


def test_a_shallow_focus_is_left():
    sharp = cameraman()
    image = torch.where(torch.arange(160) < 110, sharp, convolve(sharp, disk_kernel(4.0)))
    assert torch.equal(restore_camera(image).image, image)


def test_a_wrong_estimate_is_refused_but_a_given_kernel_is_applied():
    sharp, wrong = cameraman(), motion_kernel(15, 40)
    refused = restore_camera(sharp, kernel_estimator=always(wrong))
    assert torch.equal(refused.image, sharp)
    assert not refused.regions[0].restored and not refused.confidence.any()
    wanted = deconvolve(sharp, wrong).clamp(0, 1)
    torch.testing.assert_close(restore_camera(sharp, kernel=wrong, gamma=1).image, wanted)
    assert restore_camera(sharp, kernel_estimator=always(wrong), cautious=False).regions[0].restored


def test_it_backs_off_when_the_restoration_rings():
    blurred, kernel = shaken(cameraman(), noise=0.01)
    rash = partial(deconvolve_wiener, ratio=1e-3)
    judged, plain = (
        psnr(
            restore_camera(
                blurred, kernel_estimator=always(kernel), deconvolver=rash, cautious=cautious, gamma=1
            ).image,
            cameraman(),
        )
        for cautious in (True, False)
    )
    assert judged > max(plain, psnr(blurred, cameraman())) + 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gamma", [1.0, 2.2])
def test_a_given_kernel_is_undone_at_the_gamma_that_mixed_the_light(gamma, seed):
    blurred, kernel = shaken(cameraman(), 17, seed, gamma=gamma)
    chosen, right = (restore_camera(blurred, kernel=kernel, gamma=told).image for told in (None, gamma))
    assert torch.equal(chosen, right)


def test_nothing_changes_outside_the_mask():
    blurred, kernel = shaken(cameraman())
    result = restore_camera(blurred, (torch.arange(160) < 100).expand(160, 160), kernel)
    assert torch.equal(result.image[..., 100:], blurred[..., 100:])
    assert psnr(result.image, cameraman()) > psnr(blurred, cameraman()) + 1


@pytest.mark.parametrize(
    "image", [torch.full((1, 3, 1, 1), 0.5), torch.zeros(1, 1, 30, 40), torch.ones(1, 3, 2, 50)]
)
def test_tiny_and_flat_photos_are_left(image):
    assert torch.equal(restore_camera(image).image, image)
