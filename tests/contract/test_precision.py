"""Operators give their float32 results under autocast, and keep off what a device lacks."""

import kornia
import pytest
import torch
from skimage.metrics import structural_similarity

from deblur_torch import metrics, ops
from deblur_torch.ops.checks import image_operator
from tests.contract.case import lopsided_kernel, photos
from tests.contract.test_contract import each
from tests.devices import SimulatedDevice


@each()
def test_autocast_changes_nothing_and_no_double_precision_reaches_mps(case):
    image = photos(1, case.channels[-1], case.size, torch.float32)
    with SimulatedDevice("mps") as mps, torch.autocast("cpu", torch.bfloat16):
        results = case(image.to(mps.device))
        assert all(result.device == mps.device for result in results)
    torch.testing.assert_close(results, case(image), atol=1e-5, rtol=1e-5)  # bfloat16 errs by 1e-2


@pytest.mark.parametrize("half", [torch.float16, torch.bfloat16])
def test_a_network_s_half_precision_output_can_be_blurred(half):
    image = photos(1, 3, (12, 14), half)
    with SimulatedDevice() as cuda:
        blurred = ops.convolve(image=image.to(cuda.device), kernel=lopsided_kernel(image))
    assert torch.equal(blurred, ops.convolve(image.float(), lopsided_kernel(image).float()).to(half))


def test_autocast_is_off_on_the_image_s_own_device_and_comes_back():
    enabled = image_operator(lambda image: torch.is_autocast_enabled("cuda"))
    torch.set_autocast_enabled("cuda", True)  # torch.autocast would refuse, where there is no GPU
    try:
        with SimulatedDevice() as cuda:
            assert not enabled(torch.ones(1, 1, 2, 2, device=cuda.device))
        assert torch.is_autocast_enabled("cuda")
    finally:
        torch.set_autocast_enabled("cuda", False)


def test_grey_ssim_is_not_exposed_to_tf32():
    truth = 0.8 + 0.05 * photos(1, 1, (32, 32), torch.float32)
    image = truth + 0.01 * torch.randn(truth.shape, generator=torch.Generator().manual_seed(0))
    planes = image[0, 0].double().numpy(), truth[0, 0].double().numpy()
    wanted = structural_similarity(*planes, data_range=1, gaussian_weights=True, use_sample_covariance=False)
    with SimulatedDevice(tf32=True) as cuda:
        pair = image.to(cuda.device), truth.to(cuda.device)
        assert metrics.ssim(*pair).item() == pytest.approx(wanted, abs=2e-4)
        by_convolution = kornia.metrics.ssim(*pair, 11, eps=0, padding="valid").mean().item()
    assert abs(by_convolution - wanted) > 0.005
