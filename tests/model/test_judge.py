import pytest
import torch

from deblur_torch.deconvolution import deconvolve_field
from deblur_torch.metrics import psnr
from deblur_torch.model import Candidate, Hints, Judge
from deblur_torch.model.judge.network import weights_of
from tests.scenes import turning_scene

pytestmark = pytest.mark.usefixtures("no_gradients")


@pytest.fixture(scope="module")
def scene(model):
    blurred, sharp, streak = turning_scene(size=192)
    right, wrong = (deconvolve_field(blurred, field) for field in (streak, 1.6 * streak.flip(1)))
    return model.analyser(blurred, torch.ones_like(blurred[:, :1]), Hints()), sharp, right, wrong


def proposed(analysis, restored, prior=1.0):
    return Candidate("field", restored - analysis.image, analysis.valid, torch.tensor([prior]))


def test_weights_go_with_the_prior_and_the_error_to_the_power_of_minus_three():
    errors, priors = torch.tensor([0.5, 2, 0.1]).view(1, 3, 1, 1), torch.tensor([0.5, 1, 0]).view(1, 3, 1, 1)
    odds = torch.tensor([4, 1 / 8, 0])
    torch.testing.assert_close(weights_of(errors.log(), priors).flatten(), odds / (1 + odds.sum()))


def test_it_takes_each_candidate_where_it_is_right(model, scene):
    analysis, sharp, right, wrong = scene
    halves = [torch.where(torch.arange(192) < 96, *pair) for pair in ((right, wrong), (wrong, right))]
    fusion = model.judge(analysis, [proposed(analysis, half) for half in halves])
    assert (
        psnr(analysis.image + fusion.change, sharp)
        > max(psnr(one, sharp) for one in (*halves, analysis.image)) + 1
    )
    wanted = sum(
        (half - analysis.image) * weight for half, weight in zip(halves, fusion.weights[0], strict=True)
    )
    torch.testing.assert_close(fusion.change, wanted)


def test_a_candidate_with_a_prior_of_zero_is_as_good_as_left_out(model, scene):
    analysis, _, right, wrong = scene
    idle = proposed(analysis, wrong, 0.0)._replace(kind="object")
    alone, beside = (model.judge(analysis, [proposed(analysis, right), *more]) for more in ([], [idle]))
    torch.testing.assert_close(alone.change, beside.change)


def test_low_confidence_and_confidence_far_from_any_peak_keep_the_input():
    confidence = torch.full((1, 1, 9, 40), 0.5)
    confidence[..., :4], confidence[..., 6], confidence[..., 7] = 1, 0.15, 0.3
    assert Judge().kept(confidence)[0, 0, 4, [0, 5, 6, 7, 30]].tolist() == pytest.approx([1, 1, 0, 0.5, 0])
