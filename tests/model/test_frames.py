import numpy as np
import pytest
import torch
from scipy import ndimage

from deblur_torch.degradation import BlurField, motion_kernel, shake_kernel
from deblur_torch.degradation.camera import smoothed
from deblur_torch.metrics import psnr
from deblur_torch.model.frames import fourier_burst_accumulation, fusion
from deblur_torch.model.frames.alignment import align
from deblur_torch.model.frames.exposure import exposed, exposure_votes, path_between
from deblur_torch.model.frames.flow import estimate_flow, scaled_flow
from deblur_torch.model.frames.kernels import fit_kernels
from deblur_torch.model.frames.reblur import correction_for
from deblur_torch.model.frames.tiles import from_spectra, to_spectra
from deblur_torch.ops import convolve
from tests.samples import photo
from tests.shaken import shaken, similarity

SHARP = photo("astronaut", 160, 50, 140)
PATCH = (..., slice(50, 98), slice(50, 98))


def shakes(gamma=1.0):
    return torch.cat([shaken(SHARP, 13, seed, gamma=gamma)[0] for seed in range(4)])


def test_the_flow_follows_a_shift_and_a_thing_that_moves_against_it():
    moved = torch.from_numpy(ndimage.shift(SHARP.numpy(), (0, 0, -6.5, 11.25), order=3, mode="nearest"))
    first, thing = SHARP.clone(), photo("coffee", 200)[..., 100:148, 100:148]
    first[PATCH], moved[..., 54:102, 44:92] = thing, thing
    flow = scaled_flow(estimate_flow(first, 0.8 * moved).local, first.shape)[0]
    assert (flow[:, 110:140, 20:140] - torch.tensor([11.25, -6.5]).view(2, 1, 1)).abs().median() < 0.3
    assert (flow[:, 62:86, 62:86] - torch.tensor([-6, 4]).view(2, 1, 1)).abs().median() < 0.5


def test_the_exposure_is_found_from_streaks_along_the_flow_and_not_from_others():
    flow = torch.tensor([16.0, -8]).view(1, 2, 1, 1) * torch.linspace(0.5, 1.5, 40).expand(30, 40)
    path = path_between(-flow, flow)
    field, prior = exposed(path, exposure_votes(path, BlurField.of(-0.6 * flow)))
    torch.testing.assert_close(field.streak, 0.6 * flow, rtol=0.03, atol=0)
    assert prior == 1
    assert exposed(path, exposure_votes(path, BlurField.of(flow.flip(1))))[1] == 0


@pytest.mark.parametrize("shape", [(1, 1, 5, 7), (2, 3, 50, 64)])
def test_tiles_give_the_picture_back(shape):
    image = torch.rand(shape, generator=torch.manual_seed(0))
    torch.testing.assert_close(from_spectra(to_spectra(image, 32), image.shape), image)


def fused(frames):
    still = torch.zeros(len(frames) - 1, 2, 8, 8)
    return fusion.fuse(align(frames, frames, torch.ones_like(frames[:, :1]), still))


def test_a_sharp_neighbour_of_another_exposure_helps_as_far_as_it_is_valid():
    blurred, other, valid = convolve(SHARP, motion_kernel(5, 30)), 0.8 * SHARP, torch.ones(2, 1, 160, 160)
    other[PATCH], valid[1:][PATCH] = photo("coffee", 200)[..., 100:148, 100:148], 0
    result = fusion.fuse(align(*[torch.cat([blurred, other])] * 2, valid, torch.zeros(1, 2, 8, 8)))
    assert psnr(result, SHARP) > psnr(blurred, SHARP) + 3
    assert (result - blurred)[PATCH].abs().mean() < 0.02 * (other / 0.8 - blurred)[PATCH].abs().mean()


def test_a_neighbour_gets_the_frames_own_shading():
    frames = torch.cat([SHARP, SHARP * torch.linspace(0.7, 1.1, 160)])
    aligned = align(frames, frames, torch.ones_like(frames[:, :1]), torch.zeros(1, 2, 8, 8))
    assert psnr(aligned.restored[1:], SHARP) > psnr(1.1 * frames[1:], SHARP) + 3


def test_bands_of_rows_leave_no_seam(monkeypatch):
    whole = fused(shakes())
    monkeypatch.setattr(fusion, "_BAND_PIXELS", 1)
    torch.testing.assert_close(fused(shakes()), whole, rtol=0, atol=1e-4)


def test_kernels_are_fitted():
    kernels = shake_kernel(15, 3, torch.Generator().manual_seed(0))
    blurred = convolve(SHARP.expand(3, -1, -1, -1), kernels)
    found = fit_kernels(SHARP, blurred, torch.ones_like(blurred[:, :1]))
    assert min(map(similarity, found.split(1), kernels.split(1))) > 0.9


@pytest.mark.parametrize("gamma", [1.0, 2.2])
def test_the_frames_correct_a_picture_under_either_gamma(gamma):
    frames = shakes(gamma)
    errors = smoothed(torch.randn(SHARP.shape, generator=torch.manual_seed(0)), 2)
    image = (SHARP + 0.06 * errors).clamp(0, 1)
    corrected = image + correction_for(image, frames, torch.ones_like(frames[:, :1]))[0]
    assert psnr(corrected, SHARP) > psnr(image, SHARP) + 1


def test_frames_that_are_blurred_alike_correct_nothing():
    frames = shakes()[:1].expand(3, -1, -1, -1)
    assert not any(part.any() for part in correction_for(0.9 * SHARP, frames, torch.ones_like(frames[:, :1])))


def test_fourier_accumulation_is_the_mean_at_power_zero_and_beats_every_frame():
    frames = shakes()
    torch.testing.assert_close(fourier_burst_accumulation(frames, 0, align=False)[0], frames.mean(0))
    moved = torch.cat([frames[:1], frames[1:].roll((3, -5), (2, 3))])
    assert psnr(fourier_burst_accumulation(moved)[:1], SHARP) > psnr(frames, SHARP.expand_as(frames)).max()
    with pytest.raises(ValueError, match="power"):
        fourier_burst_accumulation(frames, np.nan)
