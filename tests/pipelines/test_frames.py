import pytest
import torch
from torch.nn import functional as F

import deblur_torch as dt
from deblur_torch.degradation import add_camera_motion
from deblur_torch.degradation.camera import smoothed
from deblur_torch.metrics import psnr
from deblur_torch.model import Analyser, Deblurrer, FieldCandidate
from deblur_torch.ops import resize
from deblur_torch.pipelines.frames.default import with_nearest
from deblur_torch.pipelines.frames.helping import Frame, Settings
from deblur_torch.pipelines.frames.shots import find_shots
from tests.bursts import SCENE, burst, noisy, quick, view
from tests.samples import photo


def test_a_bursts_frames_help_each_other():
    blurred, sharp = burst()
    alone, helped = (dt.restore_frames(blurred, model=quick(), neighbours=count) for count in (0, 2))
    assert torch.equal(alone.image[:1], dt.restore(blurred[:1], "scene", model=quick()).image)
    assert (psnr(helped.image, sharp) - psnr(alone.image, sharp)).min() > 1
    assert not ((helped.image != blurred) & (helped.mask == 0)).any()
    assert {region.index for region in helped.regions if "2 other frames" in region.reason} == {0, 1, 2}


@pytest.mark.parametrize("side", [40, 96])
def test_what_covers_a_neighbour_leaves_no_ghost(side):
    blurred, sharp = burst()
    covered, patch = blurred.clone(), (..., slice(-side, None), slice(20, 20 + side // 2 + 20))
    covered[1:2][patch] = view(photo("coffee", 200), 60, 60)[patch]
    settings = Settings(quick(), "scene")
    first, *others = (Frame(number, each, None, settings) for number, each in enumerate(covered.split(1)))
    assert (
        psnr(first.helped_by(others).image[patch], sharp[:1][patch])
        > psnr(first.result.image[patch], sharp[:1][patch]) - 0.3
    )


def test_the_flow_tells_a_blur_that_the_estimator_got_wrong():
    """The estimator is right about the top alone, which gives the exposure."""

    def estimator(image):
        streak = torch.zeros_like(image[:, :2])
        streak[:, 0, :32] = 9
        return streak

    model = Deblurrer(Analyser(field_estimator=estimator), quick().candidates, quick().judge)
    streaked = add_camera_motion(SCENE, right=9, roll=0)
    blurred, sharp = (torch.cat([view(x, 30 + 12 * t, 40) for t in range(3)]) for x in (streaked, SCENE))
    with torch.no_grad():
        result = dt.restore_frames(noisy(blurred), "object", model=model)
    gain = psnr(result.image[..., 48:, :], sharp[..., 48:, :]) - psnr(
        blurred[..., 48:, :], sharp[..., 48:, :]
    )
    assert gain[1] > 2


def test_nothing_crosses_a_cut_and_the_controls_hold():
    frames = torch.cat([burst()[0][:1], noisy(view(photo("coffee", 200), 40, 40))])
    protect = F.pad(torch.ones(20, 20), (40, 52, 30, 46))
    result = dt.restore_frames(frames, "scene", model=quick(), strength=0.5, protect=protect)
    alone = dt.restore(frames, "scene", model=quick(), strength=0.5, protect=protect)
    assert torch.equal(result.image, alone.image)


def test_shots_end_at_cuts_and_not_at_motion_blur_or_blank_frames():
    pan = [view(SCENE, 8 * step, 3 * step) for step in range(11)]
    frames = [*burst()[0].split(1), *[torch.zeros_like(pan[0])] * 2, *pan, view(photo("coffee", 200), 0, 0)]
    grey = frames[-1].mean(1, keepdim=True)  # as an animation's frames may be
    assert [shot.length for shot in find_shots([*frames, grey], None)] == [3, 2, 11, 1, 1]


@pytest.mark.parametrize("odds", [(5, -5, 5), (-5, 5, -5)])
def test_a_shot_is_a_pan_as_a_whole_or_not_at_all(odds):
    frames = burst()[0]

    class Wavering(Analyser):
        def forward(self, image, valid, hints):
            own = torch.tensor(odds)[(frames - image).abs().mean((1, 2, 3)).argmin()]
            with self.classifier.register_forward_hook(lambda _, __, out: out.index_fill(1, PAN, own)):
                return super().forward(image, valid, hints)

    PAN = torch.tensor([-3])
    model = Deblurrer(Wavering(), quick().candidates, quick().judge)
    with torch.no_grad():
        result = dt.restore_frames(frames, model=model, neighbours=0)
    is_pan = sum(odds) > 0
    assert [scene == "panning" for scene in result.scenes] == [is_pan] * 3
    assert (result.image == frames).flatten(1).all(1).tolist() == [is_pan] * 3


def test_a_frames_gradient_reaches_its_neighbour():
    frames = burst()[0][:, :1].double().requires_grad_()
    result = dt.restore_frames(frames, "scene", model=Deblurrer(candidates={"field": FieldCandidate()}))
    result.image[0].square().sum().backward()
    assert frames.grad.isfinite().all()
    assert frames.grad[1].abs().sum() > 0.1


@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (2, 3, 2, 3), (2, 1, 30, 27)])
def test_tiny_frames_come_back_in_their_dtype(shape):
    frames = torch.rand(1, *shape[1:], generator=torch.manual_seed(0)).expand(shape).half()
    result = dt.restore_frames(frames, model=quick()).image
    assert (result.shape, result.dtype, bool(result.isfinite().all())) == (shape, torch.half, True)


def test_bad_arguments_are_refused_by_name():
    frames = burst()[0]
    for cause, arguments in {
        "frames": [frames[0]],
        "0 to 255": [255 * frames],
        "mode": [frames, "pan"],
    }.items():
        with pytest.raises(ValueError, match=cause):
            dt.restore_frames(*arguments)
    with pytest.raises(ValueError, match="neighbours"):
        dt.restore_frames(frames, neighbours=-1)


@pytest.mark.parametrize("count", range(6))
def test_the_window_holds_the_nearest_items(count):
    for length in range(10):
        windows = list(with_nearest(range(length), count))
        assert [item for item, _ in windows] == list(range(length))
        for item, others in windows:
            gaps = sorted(abs(other - item) for other in range(length) if other != item)
            assert sorted(abs(other - item) for other in others) == gaps[:count]


def test_a_near_thing_that_fills_the_view_is_not_replaced_by_sharper_frames():
    blurred, _ = burst()
    near = smoothed(resize(photo("coffee", 40, 150, 250), blurred.shape), 3)
    frames = torch.cat([noisy(near.expand_as(blurred[:1])), blurred])
    settings = Settings(quick(), "scene")
    first, *others = (Frame(number, each, None, settings) for number, each in enumerate(frames.split(1)))
    assert psnr(first.helped_by(others).image, first.result.image) > 45
