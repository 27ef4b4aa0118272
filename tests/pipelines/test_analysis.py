from functools import partial

import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import (
    BlurField,
    disk_kernel,
    motion_kernel,
    shake_kernel,
)
from deblur_torch.detection.regions import MovingRegion
from deblur_torch.ops import convolve, resize
from deblur_torch.pipelines import (
    AnalysisLimits,
    ObjectLimits,
    ObjectStages,
    restore_automatic,
    restore_camera,
)
from deblur_torch.pipelines.analysis import Analysis
from deblur_torch.pipelines.candidate import Candidate
from tests.samples import photo, seeded
from tests.scenes import ellipse, garage, moving_face, noisy
from tests.stages import never


@pytest.mark.parametrize("weights, kept", [((0.8, 0.1), ["frame"]), ((0.1, 0.8), [])])
def test_a_shake_that_beats_the_disk_is_not_dropped_as_intended_defocus(weights, kept):
    image = garage((96, 96))
    everywhere = torch.ones_like(image[:, :1])
    field = BlurField.of(torch.full((1, 2, 96, 96), 6.0))
    analysis = Analysis(image, everywhere, everywhere, field, AnalysisLimits())
    kernels = {"frame": shake_kernel(9, 1, seeded()), "defocus": disk_kernel(3.0)}
    candidates = [Candidate(kind, image, everywhere, "", kernel) for kind, kernel in kernels.items()]
    left = analysis.without_intended_defocus(
        candidates, [MovingRegion(everywhere > 0, 8)], lambda _: torch.tensor(weights).view(2, 1, 1, 1)
    )
    assert [one.kind for one in left] == kept


@pytest.mark.parametrize("radius", [40, 75])
def test_no_shake_is_sought_round_a_sharp_subject_on_a_soft_background(radius):
    soft = convolve(photo("coffee", 320, 40, 150), disk_kernel(5.0))
    subject = torch.lerp(
        soft, photo("astronaut", 320, 0, 70) / 6 + 0.4, ellipse((320, 320), (150, 130), (radius, radius))
    )
    portrait = noisy(subject)
    assert dt.blur_score(portrait) > AnalysisLimits().plainly_blurred
    assert torch.equal(restore_automatic(portrait, camera=never).image, portrait)
    with pytest.raises(AssertionError, match="needless"):
        restore_automatic(noisy(soft), camera=never)


@pytest.mark.parametrize("marked, streak, may_be_shaken", [(0, 0, False), (1, 0, True), (0, 9, True)])
def test_a_sharp_subject_rules_out_a_shake_unless_motion_fills_the_frame(marked, streak, may_be_shaken):
    image = photo("astronaut", 208, 20, 120)
    ones, limits = torch.ones_like(image[:, :1]), AnalysisLimits(plainly_blurred=0)
    field = BlurField.of(torch.full((1, 2, 208, 208), float(streak)))
    assert Analysis(image, ones, marked * ones, field, limits).may_be_shaken == may_be_shaken


@pytest.mark.parametrize("is_shaken", [False, True])
def test_streaks_of_light_tell_of_a_shake_only_if_the_scene_is_not_sharp(is_shaken):
    scene, lamps = 0.5 * garage((256, 256)), torch.zeros(1, 1, 256, 256)
    lamps[..., 40::80, 40::80] = 200
    streak = motion_kernel(17, 20)
    tubes = convolve(convolve(lamps, streak), disk_kernel(1.5))
    image = noisy((convolve(scene, streak) if is_shaken else scene) + tubes).clamp(0, 1)
    ones, limits = torch.ones_like(lamps), AnalysisLimits(plainly_blurred=99)
    assert Analysis(image, ones, 0 * ones, BlurField.of(0 * image[:, :2]), limits).may_be_shaken == is_shaken


@pytest.mark.parametrize("least, is_intended", [(0, True), (4, False)])
def test_defocus_is_intended_only_if_some_part_is_in_focus(least, is_intended):
    sharp = garage((160, 320))
    near, far = convolve(sharp, disk_kernel(least)) if least else sharp, convolve(sharp, disk_kernel(12.0))
    image = noisy(torch.cat([near[..., :160], far[..., 160:]], 3))
    everywhere = torch.ones_like(image[:, :1])
    analysis = Analysis(image, everywhere, 0 * everywhere, BlurField.of(0 * image[:, :2]), AnalysisLimits())
    disk = Candidate("defocus", image, everywhere, "", disk_kernel(12.0))
    assert (analysis.without_intended_defocus([disk], [], never) == []) == is_intended


@pytest.mark.parametrize("kernel, is_undone", [(disk_kernel(5.0), False), (motion_kernel(13, 0), True)])
def test_streaks_that_are_found_in_a_defocused_part_are_not_undone(kernel, is_undone):
    sharp, streak, undone = photo("astronaut", 256, 20, 100), torch.zeros(1, 2, 256, 256), []
    image = noisy(torch.cat([convolve(sharp, kernel)[..., :150], sharp[..., 150:]], 3))
    streak[:, 0, 80:180, 20:110] = 13
    restore_automatic(
        image,
        detector=lambda image: 0 * image[:, :1] + 0.3,
        field_estimator=lambda _: BlurField.of(streak),
        field_solver=lambda image, _: undone.append(True) or image,
    )
    assert bool(undone) == is_undone


def test_no_field_is_estimated_in_a_plainly_sharp_photo_unless_a_mask_points_at_something():
    sharp = photo("astronaut", 192, 20, 130)
    result = restore_automatic(sharp, field_estimator=never)
    assert torch.equal(result.image, sharp) and not result.field.streak.any()
    with pytest.raises(AssertionError, match="needless"):
        restore_automatic(sharp, ellipse((192, 192), (96, 96), (60, 70)), field_estimator=never)


def test_a_slightly_soft_photo_may_be_shaken_if_its_field_alone_shows_motion():
    soft, limits = garage((128, 128)), AnalysisLimits(nothing_sharp=0, plainly_blurred=100)
    look = partial(Analysis.of, soft, None, lambda image: 0 * image[:, :1], limits=limits)
    streaks = torch.full((1, 2, 128, 128), 6.0)
    assert look(lambda _: streaks).may_be_shaken and not look(lambda _: 0 * streaks).may_be_shaken


def test_no_shake_is_sought_in_a_large_soft_photo_that_is_sharp_round_its_object():
    blurred = resize(moving_face(13, 30, size=400)[0], (1400, 1400))
    assert dt.blur_score(blurred) > AnalysisLimits().plainly_blurred
    stages = ObjectStages(limits=ObjectLimits(least_pixels=20_000, most_pixels=40_000))
    assert restore_automatic(blurred, camera=never, stages=stages, field_solver=None).scenes == ["object"]


@pytest.mark.parametrize(
    "uncertainty, confidence, is_undone", [(0.5, 1.0, True), (3.0, 0.5, True), (3.0, 1.0, False)]
)
def test_a_rough_field_is_undone_only_if_the_frames_kernel_fails(uncertainty, confidence, is_undone):
    kernel, judged = shake_kernel(15, 1, seeded()), []
    streak = torch.full((1, 2, 96, 96), 7.0)

    def judge(image, field, candidates):
        judged.append({one.kind for one in candidates})
        return torch.full((len(candidates), 1, 1, 1), confidence / len(candidates))

    restore_automatic(
        noisy(convolve(garage((96, 96)), kernel)),
        mode="scene",
        detector=lambda image: torch.ones_like(image[:, :1]),
        camera=lambda image, *_, **__: restore_camera(image, None, kernel, gamma=1),
        field_estimator=lambda _: BlurField(streak, 0 * streak, torch.full((1, 1, 96, 96), uncertainty)),
        field_solver=(lambda image, _: image + 0.01) if is_undone else never,
        judge=judge,
    )
    assert judged[-1] == ({"frame", "field"} if is_undone else {"frame"})
