from functools import cache

import pytest
import torch
from torch.nn import functional as F

import deblur_torch as dt
from deblur_torch.deconvolution import deconvolve_saturated
from deblur_torch.estimation.pages import refine_on_print
from deblur_torch.estimation.support import frame, normalise
from deblur_torch.experiments.scenes.wild import KINDS, Original
from deblur_torch.io import Photo
from deblur_torch.metrics import psnr
from deblur_torch.ops import to_grey
from deblur_torch.pipelines import restore_photo
from tests.samples import photo
from tests.shaken import similarity


def original(number=0):
    return Original(photo("astronaut", 208, 20, 120), number, 0)


def gain(result, case):
    scored = None if case.added is None else F.max_pool2d(case.added.float(), 5, 1, 2) == 0
    return (psnr(result.image, case.sharp, scored) - psnr(case.blurred, case.sharp, scored)).item()


@cache
def plain_gain():
    case = KINDS["plain"](original())
    return gain(dt.restore(case.blurred), case)


@pytest.mark.parametrize("kind", ["border", "stamp"])
def test_what_is_not_the_picture_hides_no_shake_and_comes_back(kind):
    case = KINDS[kind](original())
    result = dt.restore(case.blurred)
    assert gain(result, case) > max(plain_gain() - 1.5, 3)
    assert (result.image == case.blurred)[case.added.expand(1, 3, -1, -1)].float().mean() > 0.99
    assert not (result.mask * result.confidence)[case.added].mean() > 0.01


def test_transparent_pixels_are_unknown():
    case, kernel = KINDS["cut_out"](original()), original().kernel()
    result = restore_photo(Photo(case.blurred, case.valid), kernel=kernel)
    assert not result.image[case.added.expand(1, 3, -1, -1)].any()
    ringing = dt.restore(case.blurred, kernel=kernel, valid=torch.ones(208, 208))
    assert gain(result, case) > max(gain(ringing, case), 3) + 1


def test_a_photo_without_valid_pixels_is_left():
    image = original().shaken().blurred
    assert torch.equal(dt.restore(image, valid=torch.zeros(208, 208)).image, image)


@pytest.mark.parametrize("kind, number", [("print_shaken", 1), ("print_shaken", 3), ("print_streaked", 2)])
def test_blurred_print_is_restored_and_scored_as_blurred(kind, number):
    case = KINDS[kind](original(number))
    result = dt.restore(case.blurred)
    assert gain(result, case) > 4
    assert result.scenes != ["defocus"]
    assert dt.blur_score(case.blurred) > 2 * dt.blur_score(case.sharp)


@pytest.mark.parametrize("mode", ["auto", "object", "camera", "scene"])
def test_sharp_print_is_untouched(mode):
    for number in (0, 3):
        sheet = KINDS["print_sharp"](original(number)).blurred
        assert torch.equal(dt.restore(sheet, mode).image, sheet)


def on_print(sheet, kernel, gamma=1.0, flatten=False):
    grey, kernel = to_grey(sheet), frame(kernel, kernel.shape[-1] + 8)
    return refine_on_print(grey**gamma, 1 + 0 * grey, kernel, torch.tensor([gamma]), torch.tensor([flatten]))


def test_a_kernel_with_a_false_hub_is_mended_on_print():
    truth, sheet = original(6).kernel(), KINDS["print_shaken"](original(6)).blurred
    start = normalise(truth + 0.6 * frame(torch.ones(1, 1, 1, 1), truth.shape[-1]))
    assert similarity(on_print(sheet, start, flatten=True).kernel, truth) > 0.9 > similarity(start, truth)


@pytest.mark.parametrize("number, right, wrong", [(6, 1, 2.2), (3, 2.2, 1)])
def test_the_misfit_of_a_page_tells_its_gamma(number, right, wrong):
    sheet, truth = KINDS["print_shaken"](original(number)).blurred, original(number).kernel()
    fits = [on_print(sheet, truth, gamma) for gamma in (right, wrong)]
    assert fits[0].misfit < 0.8 * fits[1].misfit
    assert similarity(fits[0].kernel, truth) > 0.9


def test_a_night_scene_gains_half_of_what_its_true_kernel_does():
    case = KINDS["night"](original(1))
    best = psnr(deconvolve_saturated(case.blurred, case.kernel), case.sharp) - psnr(case.blurred, case.sharp)
    assert gain(dt.restore(case.blurred), case) > best / 2


@pytest.mark.parametrize("kind, number", [("defocus", 1), ("print_defocused", 0)])
def test_a_frame_out_of_focus_is_restored_and_named(kind, number):
    case = KINDS[kind](original(number))
    result = dt.restore(case.blurred)
    assert result.scenes == ["defocus"]
    assert gain(result, case) > 2


def test_a_sharp_subject_on_a_soft_background_stays():
    image = KINDS["soft_background"](original(1)).blurred
    assert torch.equal(dt.restore(image).image, image)
