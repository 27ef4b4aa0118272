import pytest
import torch

from deblur_torch.degradation import disk_kernel, gaussian_kernel, motion_kernel, path_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.blind.descent import Descent, descend
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import centroid, delta, frame
from deblur_torch.experiments.scenes.shaken import rotating_shake
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.experiments.scenes.wild import KINDS, Original
from deblur_torch.metrics import psnr
from deblur_torch.model import FrameCandidate, FrameKernel, Hints
from deblur_torch.model.candidates.base import ORIGINS
from deblur_torch.model.candidates.frame.estimator import FrameBlur
from deblur_torch.model.candidates.frame.tiles import TileGrid
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import convolve, resize
from tests.analyses import analysis_of
from tests.samples import photo, random_image
from tests.scenes import garage, noisy
from tests.shaken import cameraman, night, shaken, similarity

pytestmark = pytest.mark.usefixtures("no_gradients")


def estimated(image, span, **told):
    analysis = analysis_of(image, span, frame=1, **told)
    return FrameKernel()(analysis, Views(analysis))


def always(kernel, gamma=1.0, origin="shake"):
    blur = FrameBlur.of(kernel, torch.tensor([gamma]))._replace(origin=torch.tensor([ORIGINS.index(origin)]))
    return lambda *_: blur


def restorations(image, proposer, **told):
    return [image + one.change for one in proposer(analysis_of(image, frame=1, **told))]


@pytest.mark.parametrize("gamma, span", [(1.0, 11), (2.2, 22)])
def test_a_shake_and_its_gamma_are_found_from_a_rough_span(gamma, span):
    blurred, truth = shaken(cameraman(200), 17, 1, gamma=gamma)
    blur = estimated(blurred, span)
    assert similarity(blur.kernel, truth) > 0.8
    assert blur.gamma.item() == pytest.approx(gamma)
    assert centroid(blur.kernel).abs().max() < 0.1


def test_a_long_shake_is_measured_at_a_lower_zoom_and_given_in_the_photos_pixels():
    blurred, truth = shaken(resize(cameraman(220), (550, 550)), 101, seed=2)
    blur = estimated(blurred, 90, hints=Hints(gamma=1))
    assert blur.zoom < 1
    smooth = [convolve(frame(kernel, 121), gaussian_kernel(1.5)) for kernel in (blur.kernel, truth)]
    assert similarity(*smooth) > 0.85


@pytest.mark.parametrize("last_speed", [1, 3], ids=["steady", "speeding up"])
def test_only_a_steady_straight_shake_is_measured_as_a_streak(last_speed):
    along = torch.linspace(1, last_speed, 200).cumsum(0)
    along = 15 * (along - along.mean()) / along[-1]
    truth = path_kernel(torch.stack([0.8 * along, 0.6 * along], -1)[None], 21)
    blur = estimated(noisy(convolve(cameraman(220), truth)), 15)
    assert ORIGINS[blur.origin] == ("streak" if last_speed == 1 else "shake")
    assert similarity(blur.ranked, truth) > (0.99 if last_speed == 1 else 0.85)


@pytest.mark.parametrize("rest", [0, 0.4], ids=["moving", "resting"])
def test_a_kernel_that_is_not_moved_to_mid_exposure_bends_no_path(rest):
    kernel, estimator = (
        torch.lerp(motion_kernel(9.0, 0.0, 21), delta(21, torch.ones(1)), rest),
        FrameKernel(rounds=1),
    )
    estimator._free_form = lambda *_: (kernel, torch.ones(1))
    estimator.pose.forward = lambda _: torch.ones(1, 2)
    analysis = analysis_of(cameraman(64), 9, frame=1)
    assert estimator(analysis, Views(analysis)).bend.any() == (not rest)


def test_a_disk_is_measured_only_where_defocus_is_plausible():
    blurred = noisy(convolve(photo("astronaut", 192, 20, 130), disk_kernel(4.5)))
    with_prior, without = (estimated(blurred, 8, defocus=prior) for prior in (1, 0))
    assert (ORIGINS[with_prior.origin], ORIGINS[without.origin]) == ("defocus", "shake")
    assert similarity(with_prior.ranked, disk_kernel(4.5)) > 0.98


def test_a_pages_own_kernel_beats_the_blind_ones():
    original = Original(torch.zeros(1, 3, 224, 224), 8, 0)
    analysis = analysis_of(KINDS["print_shaken"](original).blurred, 13, frame=1, print=1)
    *blind, _, _, page = FrameKernel().hypotheses_of(analysis, Views(analysis)).options.kernels.split(1, 1)
    assert (
        similarity(page, original.kernel()) > 0.9 > max(similarity(one, original.kernel()) for one in blind)
    )


def test_a_shake_along_a_pages_lines_does_not_end_in_a_spot():
    original = Original(torch.zeros(1, 3, 352, 528), 0, 0)
    blur = estimated(KINDS["print_shaken"](original).blurred, 13, print=1)
    assert ORIGINS[blur.origin] == "print" and similarity(blur.ranked, original.kernel()) > 0.85


@pytest.mark.parametrize("origin", ["print", "defocus"])
def test_a_page_and_a_disk_are_undone_under_both_gammas(origin):
    sharp, kernel = cameraman(96), disk_kernel(3.0)
    blurred = convolve(sharp, kernel)
    _, wrong, right, _ = restorations(blurred, FrameCandidate(always(kernel, 2.2, origin)))
    assert psnr(right, sharp) > psnr(wrong, sharp) + 1


def test_a_night_scene_gets_a_candidate_that_does_not_ring_in_the_dark():
    blurred, kernel, sharp, dark = night()
    proposer = FrameCandidate(always(kernel, 2.2), tiles=False)
    plain, _, calm, *_ = restorations(blurred, proposer, night=1)
    assert psnr(calm, sharp, dark) > psnr(plain, sharp, dark) + 1
    proposer.saturated_deconvolver = None
    assert len(restorations(blurred, proposer, night=1)) == 2


def test_ripples_in_blank_parts_are_smoothed():
    sharp = torch.where(torch.arange(160) < 80, 0.2, 0.7).expand(1, 1, 96, 160)
    blurred, kernel = shaken(sharp, 15)
    proposer = FrameCandidate(always(kernel), lambda *_: sharp + 0.03 * torch.sin(torch.arange(160) * 1.1))
    error = (restorations(blurred, proposer)[0] - sharp).abs()
    assert error[..., 10:55].mean() < 0.004 and error.max() < 0.05


def test_holes_are_filled_to_fit_the_kernel():
    sharp, valid = cameraman(), torch.ones(1, 1, 160, 160)
    valid[..., 60:75, 30:130] = 0
    blurred, kernel = shaken(sharp, 17)
    holed, proposer = blurred * valid + 0.4 * (1 - valid), FrameCandidate(always(kernel))
    told, untold = (restorations(holed, proposer, valid=each)[0] for each in (valid, None))
    assert psnr(told, sharp, valid) > psnr(untold, sharp, valid) + 2


@pytest.mark.parametrize("shape", [(230, 361), (720, 1280)])
def test_tiles_blend_back_into_the_frame(shape):
    image, grid = random_image(2, 1, *shape), TileGrid(shape, 45, 260, 4)
    torch.testing.assert_close(grid.blended(grid.cut(image)), image)


def test_tiles_follow_a_shake_that_rotates():
    sharp = garage((368, 368)).mean(1, keepdim=True)
    blurred = noisy(rotating_shake(RandomSource(1), sharp, 9, 7))
    whole, *_, tiled, _ = restorations(blurred, FrameCandidate(), span=9, hints=Hints(gamma=1))
    assert psnr(tiled, sharp) > psnr(whole, sharp) + 0.3


def test_tiles_start_from_the_free_form_kernel_though_a_streak_ranked_higher():
    blurred, kernel = shaken(cameraman(160), 17, 1)
    wrong = always(kernel, origin="streak")()._replace(ranked=motion_kernel(15, 60, 17))
    tiled, wanted = (
        restorations(blurred, FrameCandidate(each))[-2] for each in (lambda *_: wrong, always(kernel))
    )
    torch.testing.assert_close(tiled, wanted)


def test_tiles_follow_a_defocus_that_grows_across_the_frame():
    sharp = photo("astronaut", 240, 20, 130)
    blurred = noisy(tilted_defocus(sharp**2.2, 4.5, 0.4, 30) ** (1 / 2.2))
    proposer = FrameCandidate(always(disk_kernel(4.5), 2.2, "defocus"))
    whole, *_, tiled, _ = restorations(blurred, proposer)
    assert psnr(tiled, sharp) > psnr(whole, sharp) + 0.5


def test_capped_taps_keep_a_search_from_ending_in_a_spot():
    sharp, settings = Observation.of(garage((96, 96))), Descent(4, 1.3, 3.0, None)
    free, capped = (
        descend(sharp, 15, [0.5], settings, "kernel", peak=peak)
        for peak in (None, torch.full((1, 1, 1, 1), 0.02))
    )
    assert capped.max() < free.max() / 2
