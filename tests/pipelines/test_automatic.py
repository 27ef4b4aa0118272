from functools import partial

import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import (
    BlurField,
    Layer,
    compose,
    disk_kernel,
    motion_kernel,
    path_kernel,
    shake_kernel,
)
from deblur_torch.estimation import Motion
from deblur_torch.metrics import iou, psnr
from deblur_torch.ops import convolve, resize
from deblur_torch.pipelines import (
    AnalysisLimits,
    ObjectLimits,
    ObjectStages,
    judge_candidates,
    restore_automatic,
    restore_camera,
)
from tests.samples import photo, seeded
from tests.scenes import ellipse, garage, moving_face, noisy, turning_scene
from tests.stages import never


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


def test_a_curved_path_gets_a_free_form_kernel():
    turn = torch.linspace(-1.5, 1.5, 200)
    path = 8 * torch.stack([turn.sin(), turn.cos() - turn.cos().mean()], -1)
    layer = Layer(
        garage((300, 300)), ellipse((300, 300), (150, 150), (115, 125)), path_kernel(path[None], 21)
    )
    blurred, sharp, coverage = compose(photo("coffee", 300, 100, 300), [layer])
    blurred, mask = noisy(blurred), coverage > 0.05
    # The field's length sets the crop, and on a few crops the blind estimate collapses. So it is given.
    streak = torch.tensor([13.0, 0]).view(1, 2, 1, 1) * mask
    field = BlurField(streak, 0 * streak, 10.0 * mask)
    result, straight = (
        restore_automatic(blurred, mask, stages=stages, field_estimator=lambda _: field, field_solver=None)
        for stages in (ObjectStages(), ObjectStages(kernel_estimator=None))
    )
    assert result.regions[0].restored and result.regions[0].length is None
    assert gain(result, blurred, sharp, mask) > max(gain(straight, blurred, sharp, mask), 0) + 0.4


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
    result, without = dt.restore(blurred), restore_automatic(blurred, field_solver=None)
    assert gain(result, blurred, sharp) > max(gain(without, blurred, sharp), 1) + 1
    assert result.scenes == ["camera"]
    assert result.field.length.median().item() == pytest.approx(streak.norm(dim=1).median().item(), rel=0.15)
    assert result.confidence.mean() > 0.8


def test_the_solver_sees_only_a_window_round_what_surely_moved():
    streak, uncertainty, seen = torch.zeros(1, 2, 256, 320), torch.zeros(1, 1, 256, 320), []
    streak[:, 0, 100:140, 100:160] = streak[:, 0, 200:, 260:] = 10
    uncertainty[..., 200:, 260:] = 8

    def solver(image, field):
        seen.append(field.streak)
        return image

    image, field = garage((256, 320)), BlurField(streak, 0 * streak, uncertainty)
    restore = partial(restore_automatic, image, field_solver=solver, limits=AnalysisLimits(no_motion=0))
    restore(field_estimator=lambda _: field)
    assert len(seen) == 1 and torch.equal(seen[0], streak[..., 60:180, 60:200])
    restore(field_estimator=lambda _: field._replace(uncertainty=streak[:, :1]))
    assert len(seen) == 1


def test_specks_beside_a_restored_part_are_not_named_as_objects():
    streak = torch.zeros(1, 2, 256, 320)
    streak[:, 0, 40:200, 40:280] = 10
    weights = torch.zeros(1, 1, 256, 320)
    weights[..., 50:120, 50:150] = weights[..., 150:190, 200:260] = weights[..., 170:175, 60:66] = 1
    result = restore_automatic(
        garage((256, 320)),
        detector=lambda image: 0 * image[:, :1],
        field_estimator=lambda _: streak,
        field_solver=lambda image, _: image + 0.01,
        judge=lambda *_: weights,
        limits=AnalysisLimits(no_motion=0),
    )
    assert [int(region.mask.sum()) for region in result.regions] == [7000 + 30, 2400]


def test_the_frames_kernel_restores_what_no_streak_fits():
    sharp = garage((192, 192))
    blurred = noisy(convolve(sharp, shake_kernel(19, 1, seeded())))
    without = restore_automatic(
        blurred, camera=lambda image, *_, **__: restore_camera(torch.zeros_like(image))
    )
    assert gain(dt.restore(blurred), blurred, sharp) > max(gain(without, blurred, sharp), 1) + 1.5


def test_the_judge_keeps_out_a_candidate_that_rings(face):
    blurred, sharp, mask, _ = face

    def ringing(image, field):
        return dt.deconvolve(image, motion_kernel(21, -50), 0.003)

    def trusting(image, field, candidates):
        return torch.ones(len(candidates), 1, 1, 1) / len(candidates)

    assert gain(restore_automatic(blurred, field_solver=ringing), blurred, sharp, mask) > 2.5
    assert gain(restore_automatic(blurred, field_solver=ringing, judge=trusting), blurred, sharp, mask) < 0


def test_wrapping_the_stages_changes_nothing():
    def wrapped(stage):
        return lambda *arguments, **keywords: stage(*arguments, **keywords)

    blurred = noisy(convolve(garage((96, 96)), shake_kernel(11, 1, seeded())))
    camera = partial(
        restore_camera, kernel_estimator=wrapped(dt.estimate_kernel), deconvolver=wrapped(dt.deconvolve)
    )
    result = restore_automatic(blurred, detector=wrapped(dt.find_motion_blur), camera=wrapped(camera))
    assert result.regions[0].restored
    assert torch.equal(result.image, restore_automatic(blurred).image)


@pytest.mark.parametrize("is_round", [False, True], ids=["judged", "no kernel is sought"])
def test_an_object_before_a_defocused_scene_is_not_taken_for_a_shake(is_round):
    shape = (256, 320)
    face = Layer(photo("astronaut", 320, 0, 70)[..., :256, :], ellipse(shape, (155, 115), (70, 85)))
    layer = face._replace(kernel=motion_kernel(17, 20))
    scene, radius = (photo("coffee", 320, 40, 150)[..., :256, :], 4.5) if is_round else (garage(shape), 3.0)
    blurred, sharp, coverage = compose(convolve(scene, disk_kernel(radius)), [layer])
    assert dt.blur_score(noisy(blurred)) > 1
    blurred = noisy(blurred)
    result = restore_automatic(blurred, camera=never if is_round else restore_camera)
    assert result.scenes == ["object"]
    assert gain(result, blurred, sharp, coverage > 0.05) > 2
    assert not is_round or torch.equal(result.image[..., 235:, :], blurred[..., 235:, :])


@pytest.mark.parametrize("uncertainty, most, searched", [(1, 60, 36), (9, 60, 60), (1, 20, 20)])
def test_a_sure_field_shortens_the_search_for_an_objects_streak(face, uncertainty, most, searched):
    blurred, _, mask, _ = face
    streak, seen = torch.tensor([18.0, 0]).view(1, 2, 1, 1).expand(1, 2, 192, 192), []
    field = BlurField(streak, 0 * streak, torch.full((1, 1, 192, 192), float(uncertainty)))

    def motion(image, mask, longest=most):
        seen.append(longest)
        return Motion(*torch.tensor([[1.0], [0], [1]]))

    stages = ObjectStages(motion=motion)
    restore_automatic(blurred, mask, stages=stages, field_estimator=lambda _: field, field_solver=None)
    assert seen == [pytest.approx(searched, abs=0.1)]


@pytest.mark.parametrize("mode", ["auto", "camera"])
def test_a_shake_too_short_for_the_judges_copy_is_judged_in_tiles(mode, monkeypatch):
    monkeypatch.setattr("deblur_torch.pipelines.judge.features._WORKING_PIXELS", 16_000)
    sharp, kernel = garage((300, 400)), motion_kernel(11, 30)
    blurred, seen = noisy(convolve(sharp, kernel)), []

    def judge(image, field, candidates):
        seen.append((image.shape[2], field.length.median().item()))
        return judge_candidates(image, field, candidates)

    result = restore_automatic(
        blurred,
        mode=mode,
        judge=judge,
        camera=partial(restore_camera, kernel_estimator=lambda *_, **__: kernel, refiner=None, judge=judge),
        field_estimator=partial(dt.estimate_blur_field, working_pixels=16_000),
        gamma=1,
    )
    assert [height for height, _ in seen] == [100] * 9
    assert sorted(length for _, length in seen)[4] == pytest.approx(11, abs=2)
    assert gain(result, blurred, sharp) > 3


def test_a_large_object_is_restored_at_a_smaller_scale(face):
    stages = ObjectStages(limits=ObjectLimits(least_pixels=20_000, most_pixels=40_000))
    blurred, sharp, mask = (resize(part.float(), (576, 576)) for part in face[:3])
    result = restore_automatic(blurred, mask, stages=stages, field_solver=None)
    assert result.regions[0].length == pytest.approx(39, abs=1.5)
    assert gain(result, blurred, sharp, mask) > 2
    assert torch.equal(result.image * (1 - result.mask), blurred * (1 - result.mask))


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
