import pytest
import torch

from deblur_torch.degradation import BlurField, apply_blur_field, motion_kernel, path_kernel, shake_kernel
from deblur_torch.estimation.support import centroid
from deblur_torch.metrics import psnr
from deblur_torch.model import Deblurrer
from deblur_torch.model.candidates.frame.mid_exposure import bent_like, uniformity
from tests.scenes import noisy
from tests.shaken import cameraman

pytestmark = pytest.mark.usefixtures("no_gradients")


@pytest.fixture
def pose(model):
    return model.candidates["frame"].estimator.pose


def parabola(streak, bend):
    times = torch.linspace(-0.5, 0.5, 200)[:, None]
    return path_kernel((times * torch.tensor(streak) + 4 * times**2 * torch.tensor(bend))[None], 41)


@pytest.mark.parametrize("bend", [(1.5, 3.0), (-1.5, 3.0), (0.0, 0.0)], ids=["both", "curved", "steady"])
def test_a_parabolas_middle_is_found(pose, bend):
    assert (pose(parabola((24.0, 12.0), bend))[0].flip(0) + torch.tensor(bend) / 3).norm() < 0.4


def test_a_change_of_speed_alone_is_believed_in_part(pose):
    """A blind estimate of a steady streak is often heavier at one end too."""
    down, right = pose(parabola((24.0, 0.0), (3.0, 0.0)))[0].tolist()
    assert abs(down) < 0.01 and -1 < right < -0.1


def test_a_shake_that_swings_keeps_its_mean_pose(pose):
    assert pose(shake_kernel(35, 20, torch.Generator().manual_seed(0))).norm(dim=1).mean() < 0.1


def test_the_offset_turns_and_mirrors_with_the_kernel(pose):
    kernel = parabola((20.0, 7.0), (2.0, -2.0))
    offset = pose(kernel)
    assert offset.norm() > 0.5
    torch.testing.assert_close(pose(kernel.mT), offset.flip(1), atol=1e-3, rtol=0)
    torch.testing.assert_close(pose(kernel.flip(2)), offset * torch.tensor([-1, 1]), atol=1e-3, rtol=0)


def test_an_offset_counts_only_where_the_frame_moved_alike():
    alike, parallax = (torch.tensor([[20.0, far], [0, 0]]).view(1, 2, 1, 2) for far in (-20, 10))
    assert uniformity(BlurField.of(alike), motion_kernel(20, 0)) > 0.99
    assert uniformity(BlurField.of(parallax), motion_kernel(20, 0)) < 0.05


def test_each_path_bends_by_its_share_of_the_frames_streak():
    streaks = torch.tensor([[20.0, -10, 0, 0], [0, 0, 20, 0]]).view(1, 2, 1, 4)
    bent = bent_like(BlurField.of(streaks), motion_kernel(20, 0), torch.tensor([[0.0, 2.0]])).bend
    assert bent.flatten().tolist() == pytest.approx([0, 0, 0, 0, 2, 1, 0, 0], abs=0.05)


def test_a_camera_that_speeds_up_on_a_curve_is_restored_at_mid_exposure(model):
    sharp = cameraman(220)
    streak, bend = (
        torch.tensor(each).view(1, 2, 1, 1).expand(1, 2, 220, 220) for each in [(18.0, 6.0), (1.0, 2.5)]
    )
    blurred = noisy(apply_blur_field(sharp, BlurField.of(streak, bend)))
    outcome = model.run(blurred)
    assert (centroid(outcome.candidates[0].kernel)[0] - torch.tensor([2.5, 1.0]) / 3).norm() < 0.35

    alone = Deblurrer(model.analyser, {"field": model.candidates["field"]}, model.judge).run(blurred)
    bent, straight = (
        next(one for one in each.candidates if one.kind == "field") for each in (outcome, alone)
    )
    assert psnr(blurred + bent.change, sharp) > psnr(blurred + straight.change, sharp) + 1
