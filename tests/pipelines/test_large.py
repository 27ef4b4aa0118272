import torch

import deblur_torch as dt
from deblur_torch.degradation import motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.model import FrameCandidate, FrameKernel
from deblur_torch.ops import convolve
from tests.scenes import garage, moving_face, noisy


def small_model(side):
    return dt.Deblurrer(working_pixels=side**2).requires_grad_(False)


def test_a_shake_that_the_copy_would_lose_is_undone_in_tiles():
    sharp = garage((200, 440)).mean(1, keepdim=True)
    blurred, frame = (
        noisy(convolve(sharp, motion_kernel(9, 30))),
        FrameCandidate(FrameKernel(rounds=3, corrections=1), tiles=False),
    )
    model = dt.Deblurrer(candidates={"frame": frame}, working_pixels=200**2).requires_grad_(False)
    result = dt.restore(blurred, model=model)
    assert psnr(result.image, sharp) > psnr(model.run(blurred).image, sharp) + 1 > psnr(blurred, sharp) + 1
    assert result.scenes == ["camera"] and result.confidence.mean() > 0.8


def test_a_large_sharp_photo_is_left():
    sharp = garage((400, 440))
    assert torch.equal(dt.restore(sharp, model=small_model(200)).image, sharp)


def test_a_small_mask_in_a_large_photo_is_restored_at_full_size():
    blurred, sharp, mask, _ = (
        torch.nn.functional.pad(part, (300, 0, 0, 400)) for part in moving_face(9, size=128)
    )
    result = dt.restore(blurred, mask=mask, valid=torch.ones(528, 428), model=small_model(200))
    assert psnr(result.image, sharp, mask) > psnr(blurred, sharp, mask) + 2
    assert torch.equal(result.image * (1 - result.mask), blurred * (1 - result.mask))
