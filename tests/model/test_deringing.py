import pytest
import torch
from scipy.ndimage import convolve as scipy_convolve

from deblur_torch.degradation import motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.model import FrameCandidate
from deblur_torch.model.candidates.frame.deringing import ringing_clues
from deblur_torch.model.candidates.frame.estimator import FrameBlur
from deblur_torch.ops import convolve
from tests.analyses import analysis_of
from tests.samples import photo
from tests.scenes import noisy
from tests.shaken import shaken

pytestmark = pytest.mark.usefixtures("no_gradients")


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("length, angle, least", [(15, 20, -1.2), (17, 27, 0.7)], ids=["right", "wrong"])
def test_a_wrong_kernels_ripples_go_and_a_right_ones_result_loses_little(channels, length, angle, least):
    sharp = photo("astronaut", 150, 20, 130)[:, :channels, :139]
    blurred = noisy(convolve(sharp, motion_kernel(15, 20)))
    blur = FrameBlur.of(motion_kernel(length, angle, 25), torch.ones(1))
    plain, cleaned = FrameCandidate(lambda *_: blur)(analysis_of(blurred, frame=1))
    assert psnr(blurred + cleaned.change, sharp) > psnr(blurred + plain.change, sharp) + least


@pytest.mark.parametrize("gamma", [1.0, 2.2])
def test_the_misfit_is_the_photo_minus_the_restoration_blurred_again(gamma):
    restored = 0.05 + 0.9 * photo("astronaut", 64, 70, 160)[:, :1]
    kernel = shaken(restored, 9)[1]
    again = torch.from_numpy(scipy_convolve(restored**gamma, kernel)) ** (1 / gamma)
    clues, _ = ringing_clues(again + 0.02, restored, FrameBlur.of(kernel, torch.tensor([gamma])))
    assert (clues[:, -1, 5:-5, 5:-5] - 0.02).abs().max() < 1e-4


def test_a_change_that_the_kernel_hides_is_told_from_one_that_it_passes():
    flat, blur = torch.full((1, 1, 96, 96), 0.5), FrameBlur.of(motion_kernel(8, 0), torch.ones(1))
    stripes = 0.1 * torch.sin(torch.arange(96) * torch.pi / 4).expand_as(flat)
    hidden, passed = (
        ringing_clues(flat, flat + each, blur)[0][:, 1, 24:-24, 24:-24].std()
        for each in (stripes, stripes.mT)
    )
    assert hidden > 0.9 * stripes.std() and passed < 0.05 * stripes.std()
