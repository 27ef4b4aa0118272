"""The candidates for what moved in a part of the frame."""

import pytest
import torch

from deblur_torch.degradation import motion_kernel
from deblur_torch.estimation import Motion
from deblur_torch.metrics import iou, psnr
from deblur_torch.model import FieldCandidate, Hints, ObjectCandidates
from deblur_torch.model.candidates.slots import moving_slots
from deblur_torch.ops import convolve, resize
from tests.analyses import analysis_of
from tests.scenes import ellipse, garage, moving_face, noisy

pytestmark = pytest.mark.usefixtures("no_gradients")


def vector(x, y):
    return torch.tensor([x, y]).float().view(1, 2, 1, 1)


@pytest.mark.parametrize("centre, second", [(300, (12, 0)), (215, (0, 12))], ids=["apart", "touching"])
def test_slots_hold_the_regions_that_moved_alike_and_the_rest_are_empty(centre, second):
    large, small = (
        ellipse((200, 380), (x, 100), radii) for x, radii in ((100, (70, 80)), (centre, (50, 70)))
    )
    small = small * (1 - large)
    streak = large * vector(12, 0) + small * vector(*second)
    first, other, empty = moving_slots(
        analysis_of(garage((200, 380)), streak=streak, moving=large + small), 3
    )
    assert iou(first.mask, large) > 0.9 and iou(other.mask, small) > 0.85 and empty.mask.mean() < 0.003
    assert first.length.item() == pytest.approx(12, rel=0.05)


def test_a_rough_mask_loses_what_is_plainly_still():
    moving, box = ellipse((160, 160), (80, 80), (45, 50)), torch.ones(1, 1, 160, 160)
    box[..., :15, :] = 0
    seen, unseen = (
        moving_slots(analysis_of(garage((160, 160)), moving=each, hints=Hints(mask=box)), 1)[0].mask
        for each in (moving, None)
    )
    assert iou(seen, moving) > 0.9 and torch.equal(unseen, box)


def test_an_object_larger_than_the_window_is_unmixed_at_a_lower_zoom():
    blurred, sharp, mask = (resize(part.float(), (576, 576)) for part in moving_face()[:3])
    (one,) = ObjectCandidates()(analysis_of(blurred, streak=mask * vector(34, -20), moving=mask, objects=1))
    assert one.streak[0].tolist() == pytest.approx([39, 30], abs=1.5)
    assert psnr(blurred + one.change * one.support, sharp, mask) > psnr(blurred, sharp, mask) + 2


@pytest.mark.parametrize("confidences, length", [((0.9, 1), 5), ((0.3, 0.6), 13), ((0.3, 0.2), 5)])
def test_a_doubtful_streak_is_measured_again_and_the_surer_is_kept(confidences, length):
    blurred, _, mask, _ = moving_face(size=64)
    answers = iter(
        Motion(*torch.tensor([[each], [30], [sure]])) for each, sure in zip((5, 13), confidences, strict=True)
    )
    (one,) = ObjectCandidates(1, motion=lambda *_, **__: next(answers))(
        analysis_of(blurred, moving=mask, objects=1)
    )
    assert one.streak[0, 0] == length


def test_doubt_in_the_motion_makes_the_unmixing_gentler():
    blurred, sharp, mask, _ = moving_face(size=96)
    sure, doubtful = (
        ObjectCandidates().restore(blurred, mask.float(), motion_kernel(16, 38), torch.tensor([certainty]))[0]
        for certainty in (1.0, 0.0)
    )
    assert psnr(doubtful, sharp, mask) > psnr(sure, sharp, mask) + 0.3


def test_long_streaks_are_undone_in_a_copy_where_the_solver_knows_them():
    sharp, seen = garage((200, 320)), []
    blurred, solver = noisy(convolve(sharp, motion_kernel(60, 0))), FieldCandidate().solver

    def watched(image, field):
        seen.append(field.length.max().item())
        return solver(image, field)

    (one,) = FieldCandidate(watched)(analysis_of(blurred, streak=vector(60, 0), field=1))
    assert seen == [pytest.approx(26, abs=1)]
    assert psnr(blurred + one.change, sharp) > psnr(blurred, sharp) + 2


@pytest.mark.parametrize("proposer", [FieldCandidate, ObjectCandidates])
def test_linear_values_with_their_gamma_give_the_light_of_the_photos_result(proposer):
    blurred, _, mask, _ = moving_face(9, 0, size=96)
    results = []
    for gamma in (2.2, 1):
        image = blurred ** (2.2 / gamma)
        told = {"streak": mask * vector(9, 0), "moving": mask, "field": 1, "objects": 1}
        (one,) = proposer()(analysis_of(image, hints=Hints(gamma=gamma), **told))
        results.append((image + one.change).clamp_min(0) ** gamma)
    assert psnr(*results) > 50
