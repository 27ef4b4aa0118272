import pytest
import torch

from deblur_torch.degradation import gaussian_kernel, shake_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import delta, extent, frame, rescale_kernel
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipes.ranker import Ranker
from deblur_torch.experiments.training.recipes.trails import Trails, overlap
from deblur_torch.metrics import psnr
from deblur_torch.model import Deblurrer, FrameCandidate, FrameKernel
from deblur_torch.model.candidates.frame import hypotheses
from deblur_torch.model.candidates.frame.hypotheses import SOURCES
from deblur_torch.model.candidates.frame.trails import MODEL, SIDE, ZOOM, TrailReader, patches_of
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import convolve
from deblur_torch.weights.networks import new_network
from tests.analyses import analysis_of
from tests.samples import seeded
from tests.shaken import lamps, similarity

pytestmark = pytest.mark.usefixtures("no_gradients")


@pytest.fixture(scope="module")
def reader():
    return new_network(TrailReader, MODEL)


def test_the_first_patch_is_centred_on_a_thin_mark_and_not_on_a_brighter_area():
    image = torch.full((1, 3, 160, 220), 0.1)
    image[..., 10:70, 10:70], image[:, 0, 120:122, 190:192] = 1, 0.7
    bright, grey, marks = patches_of(image)[0, 0, :, SIDE // 2, SIDE // 2].tolist()
    assert (bright, grey, marks) == pytest.approx((0.7, 0.3, 0.6))


@pytest.mark.parametrize("seed", range(3))
def test_the_path_of_a_shake_is_read_from_its_lamps(reader, seed):
    blurred, kernel, _ = lamps(51, seed)
    path, votes = reader.path_in(blurred)
    truth = convolve(rescale_kernel(kernel, ZOOM, SIDE), gaussian_kernel(0.7))
    assert similarity(path, truth) > 0.85 and votes > 2


def test_sharp_lamps_give_no_path(reader):
    assert extent(reader.path_in(lamps(51, 0)[2])[0], 0.12) < 4


def test_a_trail_unlike_the_others_is_outvoted(reader):
    blurred = lamps(41, 1)[0]
    wire = blurred.clone()
    wire[..., 20:80, 20:22] = 1
    assert similarity(reader.path_in(wire)[0], reader.path_in(blurred)[0]) > 0.97


def test_a_night_shake_is_undone_though_its_length_was_underrated():
    blurred, _, sharp = lamps(51, 0)
    *_, deringed, _, by_trail = FrameCandidate(tiles=False)(analysis_of(blurred, 8, frame=1, night=1))
    for candidate in (deringed, by_trail):
        assert psnr(blurred + candidate.change, sharp) > psnr(blurred, sharp) + 5


def test_hypotheses_are_compared_at_a_zoom_that_holds_the_trail(monkeypatch):
    blurred, kernel, _ = lamps(71, 0)
    monkeypatch.setattr(hypotheses, "_search", lambda window, size, *_: delta(size, window.grey))
    analysis = analysis_of(blurred, 8, frame=1)
    stage = FrameKernel(motion=None, rounds=1).hypotheses_of(analysis, Views(analysis)).stage
    assert stage.zoom * extent(kernel) < stage.size < extent(kernel)


def test_the_ranker_is_taught_that_a_trail_beats_no_blur():
    blurred, _, sharp = lamps(51, 1)
    scene = Scene(blurred, sharp, None, None, {"night": 1, "gamma": 2.2})
    gains = Ranker(Deblurrer()).items(RandomSource(1), scene)[0][2]
    assert gains[0, SOURCES.index("trail")] > 4


def test_paths_overlap_wholly_wherever_they_lie_and_less_if_turned():
    path = frame(shake_kernel(31, 1, seeded()), SIDE)
    assert overlap(path.roll((5, -9), (2, 3)), path).item() == pytest.approx(1, abs=0.01)
    assert overlap(path.mT.flip(2), path) < 0.7


def test_the_truth_of_a_scene_is_its_kernel_at_the_patches_zoom_and_of_a_still_one_a_point():
    blurred, kernel, sharp = lamps(41, 0)

    def truths(labels, kernel=None):
        scene = Scene(blurred, sharp, None, None, labels, kernel=kernel)
        return [truth.float() for _, truth in Trails().items(RandomSource(0), scene)]

    assert extent(truths({"span": 30}, kernel)[0]).item() == pytest.approx(extent(kernel).item() / 2, abs=2)
    assert similarity(truths({})[0], delta(1, sharp)) > 0.9
    assert not truths({"span": 30}), "a blur that varies has no one path"
