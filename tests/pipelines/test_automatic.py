import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import (
    Layer,
    compose,
    disk_kernel,
    motion_kernel,
    shake_kernel,
)
from deblur_torch.metrics import iou, psnr
from deblur_torch.model import Candidate, FieldCandidate, FrameCandidate, Fusion
from deblur_torch.model.deblurrer import Outcome
from deblur_torch.ops import convolve
from deblur_torch.pipelines.findings import findings_of
from tests.analyses import analysis_of
from tests.samples import photo, seeded
from tests.scenes import ellipse, garage, moving_face, noisy, turning_scene


def gain(result, blurred, sharp, mask=None):
    return (psnr(result.image, sharp, mask) - psnr(blurred, sharp, mask)).item()


@pytest.fixture(scope="module")
def face():
    return moving_face(13, 30)


def test_a_moving_object_is_found_measured_and_restored(face):
    blurred, sharp, mask, _ = face
    before = blurred.clone()
    result = dt.restore(blurred)
    (region,) = [region for region in result.regions if region.restored]
    assert result.scenes == ["object"]
    assert (region.length, region.angle) == (pytest.approx(13, abs=0.5), pytest.approx(30, abs=2))
    assert iou(region.mask.float(), mask) > 0.8
    assert gain(result, blurred, sharp, mask) > 2.5
    assert torch.equal(result.image * (1 - result.mask), blurred * (1 - result.mask))
    assert torch.equal(blurred, before)
    assert torch.equal(result.image * (result.confidence == 0), blurred * (result.confidence == 0))
    assert result.confidence[mask].mean() > 0.8 > 0.05 > result.confidence[~mask].mean()


@pytest.mark.parametrize("centres", [(90, 290), (132, 248)], ids=["apart", "touching"])
def test_two_objects_each_get_their_own_motion(centres):
    shape, motions = (200, 380), [(11, 10), (17, -70)]
    colours = [photo("astronaut", 380, 20, 40)[..., 170:370, :], photo("astronaut", 380, 20, 0)[..., :200, :]]
    layers = [
        Layer(colour, ellipse(shape, (centre, 100), (62, 75)), motion_kernel(*motion))
        for colour, centre, motion in zip(colours, centres, motions, strict=True)
    ]
    blurred, sharp, coverage = compose(garage(shape), layers)
    result = dt.restore(noisy(blurred))
    found = sorted((region.length, region.angle) for region in result.regions if region.restored)
    assert found == [pytest.approx(motion, abs=2) for motion in motions]
    assert all(gain(result, blurred, sharp, part > 0.05) > 1 for part in coverage.split(1, 1))


def test_a_rough_mask_and_a_given_kernel_override_the_estimate(face):
    blurred, sharp, mask, _ = face
    box = torch.zeros(192, 192, dtype=torch.uint8)
    box[20:172, 25:167] = 255
    assert gain(dt.restore(blurred, mask=box), blurred, sharp, mask) > 2

    kernel = motion_kernel(13, 30)
    result = dt.restore(blurred, kernel=kernel)
    assert result.scenes == ["object"]
    torch.testing.assert_close(result.kernels[0], kernel)
    assert gain(result, blurred, sharp, mask) > 2.5


def test_a_kernel_alone_undoes_a_blur_of_the_whole_frame():
    sharp, kernel = photo("astronaut", 160, 40, 140), shake_kernel(9, 1, seeded())
    blurred = noisy(convolve(sharp, kernel))
    result = dt.restore(blurred, kernel=kernel)
    assert result.scenes == ["camera"]
    assert gain(result, blurred, sharp) > 3


@pytest.mark.parametrize("name", ["astronaut", "coffee", "camera", "brick"])
def test_sharp_photos_come_back_as_they_were(name):
    sharp = photo(name, 384, 10, 100)
    assert torch.equal(dt.restore(sharp).image, sharp)


@pytest.mark.parametrize(
    "name, top, left", [("astronaut", 20, 130), ("camera", 80, 150), ("chelsea", 50, 100)]
)
def test_a_mask_over_something_sharp_does_no_harm(name, top, left):
    sharp = photo(name, 192, top, left)
    result = dt.restore(sharp, mask=ellipse((192, 192), (96, 96), (60, 70)))
    assert torch.equal(result.image, sharp)
    assert not result.regions[0].restored and result.regions[0].reason


def test_panning_and_shake_are_told_apart():
    subject = Layer(photo("astronaut", 256, 0, 100), ellipse((256, 256), (125, 115), (55, 70)))
    panned = noisy(compose(garage((256, 256)), [subject], motion_kernel(25, 0)).blurred)
    shaken = noisy(compose(garage((256, 256)), [], shake_kernel(15, 1, seeded())).blurred)
    result = dt.restore(torch.cat([panned, shaken]))
    assert result.scenes == ["panning", "camera"]
    assert [(region.index, region.restored) for region in result.regions] == [(0, False), (1, True)]
    assert torch.equal(result.image[:1], panned)
    assert "--mode scene" in result.regions[0].reason


def test_scene_mode_undoes_a_pan_and_spares_its_subject():
    alpha = ellipse((256, 256), (125, 115), (55, 70))
    panned, sharp, _ = compose(
        garage((256, 256)), [Layer(photo("astronaut", 256, 0, 100), alpha)], motion_kernel(17, 0)
    )
    result = dt.restore(noisy(panned), mode="scene")
    assert gain(result, panned, sharp) > 2
    assert psnr(result.image, sharp, ellipse((256, 256), (125, 115), (40, 55))) > 42


def test_a_thing_that_fills_most_of_the_frame_is_no_pan():
    shape = (224, 320)
    car = Layer(garage(shape), ellipse(shape, (200, 170), (200, 125)), motion_kernel(15, 0))
    blurred, sharp, coverage = compose(photo("astronaut", 320, 0, 70)[..., :224, :], [car])
    assert coverage.mean() > 0.6
    assert gain(dt.restore(noisy(blurred)), blurred, sharp) > 2


def test_the_field_restores_what_no_one_kernel_fits():
    blurred, sharp, streak = turning_scene()
    result, without = (
        dt.restore(blurred),
        dt.restore(blurred, model=dt.Deblurrer(candidates={"frame": FrameCandidate()})),
    )
    assert gain(result, blurred, sharp) > max(gain(without, blurred, sharp), 1) + 1
    assert result.scenes == ["camera"]
    assert result.field.length.median().item() == pytest.approx(streak.norm(dim=1).median().item(), rel=0.15)
    assert result.confidence.mean() > 0.8


def test_the_frames_kernel_restores_what_no_streak_fits():
    sharp = garage((192, 192))
    blurred = noisy(convolve(sharp, shake_kernel(19, 1, seeded())))
    without = dt.restore(blurred, model=dt.Deblurrer(candidates={"field": FieldCandidate()}))
    assert gain(dt.restore(blurred), blurred, sharp) > max(gain(without, blurred, sharp), 1) + 1.5


@pytest.mark.parametrize("is_round", [False, True])
def test_an_object_before_a_defocused_scene_is_not_taken_for_a_shake(is_round):
    shape = (256, 320)
    face = Layer(photo("astronaut", 320, 0, 70)[..., :256, :], ellipse(shape, (155, 115), (70, 85)))
    layer = face._replace(kernel=motion_kernel(17, 20))
    scene, radius = (photo("coffee", 320, 40, 150)[..., :256, :], 4.5) if is_round else (garage(shape), 3.0)
    blurred, sharp, coverage = compose(convolve(scene, disk_kernel(radius)), [layer])
    assert dt.blur_score(noisy(blurred)) > 1
    blurred = noisy(blurred)
    result = dt.restore(blurred)
    assert result.scenes == ["object"]
    assert gain(result, blurred, sharp, coverage > 0.05) > 2
    assert not is_round or torch.equal(result.image[..., 235:, :], blurred[..., 235:, :])


def test_a_named_deconvolver_restores_the_foreground(face):
    blurred, sharp, mask, _ = face
    named, default = (dt.restore(blurred, mask=mask, method=name) for name in ("isotropic_tv", "default"))
    assert gain(named, blurred, sharp, mask) > 2
    assert not torch.equal(named.image, default.image)


def test_gradients_reach_the_photo_and_a_given_kernel():
    blurred, sharp, mask, _ = moving_face(7, size=64)
    inputs = blurred.requires_grad_(), motion_kernel(7, 30).requires_grad_()
    psnr(dt.restore(blurred, mask=mask, kernel=inputs[1]).image, sharp).backward()
    assert all(tensor.grad.isfinite().all() and tensor.grad.any() for tensor in inputs)


def test_a_candidate_that_rings_is_kept_out(face):
    blurred, sharp, mask, _ = face
    rings = dt.deconvolve(blurred, motion_kernel(21, -50), 0.003)
    model = dt.Deblurrer()
    model.candidates["field"] = FieldCandidate(lambda image, field: rings)
    assert psnr(rings, sharp, mask) < psnr(blurred, sharp, mask) - 3
    assert gain(dt.restore(blurred, model=model), blurred, sharp, mask) > 2.5


@pytest.mark.parametrize("told", [{"method": "thesis"}, {"method": lambda image, mask, callback: None}])
def test_a_model_goes_with_no_other_pipeline(told):
    with pytest.raises(ValueError, match="take no model"):
        dt.restore(garage((32, 32)), model=torch.nn.Identity(), **told)


@pytest.mark.parametrize("frame, scene", [(1, "camera"), (0, "object")])
def test_a_shake_whose_blank_parts_are_left_is_no_moving_object(frame, scene):
    image = photo("astronaut", 64, 60, 180)
    lit = (torch.arange(64) < 20).to(image).expand(1, 1, 64, 64)
    analysis = analysis_of(image, streak=6, field=1, frame=frame)
    undone = Candidate("field", 0 * image, torch.ones_like(lit), torch.ones(1))
    outcome = Outcome(image, analysis.valid, lit, 1, analysis, [undone], Fusion(0 * image, lit))
    assert findings_of(outcome).scenes == [scene]
