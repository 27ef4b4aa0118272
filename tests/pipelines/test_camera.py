from functools import partial

import pytest
import torch
from scipy.ndimage import gaussian_filter

from deblur_torch.deconvolution import deconvolve, deconvolve_wiener
from deblur_torch.degradation import BlurField, disk_kernel, gaussian_kernel, motion_kernel, path_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation import estimate_motion
from deblur_torch.estimation.support import frame
from deblur_torch.experiments.scenes.pages import ink
from deblur_torch.experiments.scenes.shaken import rotating_shake
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve, resize
from deblur_torch.pipelines.camera.blur import FrameBlur
from deblur_torch.pipelines.camera.choices import sure_streak, wins_by_phase
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.local import restore_in_tiles
from deblur_torch.pipelines.camera.restore import restore_camera
from tests.samples import photo, seeded
from tests.scenes import noisy
from tests.shaken import cameraman, night, shaken, similarity
from tests.stages import never


def always(kernel):
    return lambda image, size=None, mask=None: kernel


def test_a_shaken_photo_is_restored_and_its_sharp_batch_mate_is_not():
    sharp = cameraman()
    blurred = shaken(sharp, gamma=2.2)[0]
    result = restore_camera(torch.cat([blurred, sharp]))
    assert psnr(result.image[:1], sharp) > psnr(blurred, sharp) + 3
    assert torch.equal(result.image[1:], sharp)
    assert result.scenes == ["camera", "sharp"]
    assert [(region.index, region.restored) for region in result.regions] == [(0, True), (1, False)]


def test_a_shallow_focus_is_left():
    sharp = cameraman()
    image = torch.where(torch.arange(160) < 110, sharp, convolve(sharp, disk_kernel(4.0)))
    assert torch.equal(restore_camera(image).image, image)


def test_a_wrong_estimate_is_refused_but_a_given_kernel_is_applied():
    sharp, wrong = cameraman(), motion_kernel(15, 40)
    refused = restore_camera(sharp, kernel_estimator=always(wrong), refiner=None)
    assert torch.equal(refused.image, sharp)
    assert not refused.regions[0].restored and not refused.confidence.any()
    wanted = deconvolve(sharp, wrong).clamp(0, 1)
    torch.testing.assert_close(restore_camera(sharp, kernel=wrong, gamma=1).image, wanted)
    assert restore_camera(sharp, kernel_estimator=always(wrong), cautious=False).regions[0].restored


def test_it_backs_off_when_the_restoration_rings():
    blurred, kernel = shaken(cameraman(), noise=0.01)
    rash = partial(deconvolve_wiener, ratio=1e-3)
    judged, plain = (
        psnr(
            restore_camera(
                blurred, kernel_estimator=always(kernel), deconvolver=rash, cautious=cautious, gamma=1
            ).image,
            cameraman(),
        )
        for cautious in (True, False)
    )
    assert judged > max(plain, psnr(blurred, cameraman())) + 1


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("gamma", [1.0, 2.2])
def test_a_given_kernel_is_undone_at_the_gamma_that_mixed_the_light(gamma, seed):
    blurred, kernel = shaken(cameraman(), 17, seed, gamma=gamma)
    chosen, right = (restore_camera(blurred, kernel=kernel, gamma=told).image for told in (None, gamma))
    assert torch.equal(chosen, right)


@pytest.mark.parametrize("last_speed", [1, 3], ids=["steady", "speeding up"])
def test_only_a_steady_straight_shake_is_measured_as_a_streak(last_speed):
    along = torch.linspace(1, last_speed, 200).cumsum(0)
    along = 15 * (along - along.mean()) / along[-1]
    truth = path_kernel(torch.stack([0.8 * along, 0.6 * along], -1)[None], 21)
    blurred = noisy(convolve(cameraman(220), truth))
    rough = FrameBlur(truth * (1 + 0.2 * torch.randn(21, 21, generator=seeded())), 1, 1)
    everywhere = torch.ones_like(blurred)
    streak = sure_streak(blurred, everywhere, rough, estimate_motion, CameraLimits())
    found = streak if streak and wins_by_phase(blurred, everywhere, streak, rough) else rough
    assert (found is not rough) == (last_speed == 1)
    assert similarity(found.kernel, truth) > (0.99 if last_speed == 1 else 0.9)


def test_a_streak_on_print_is_proposed_even_if_the_phase_is_against_it(monkeypatch):
    monkeypatch.setattr("deblur_torch.pipelines.camera.hypotheses.wins_by_phase", lambda *_: False)
    blurred = noisy(convolve(1 - ink(RandomSource(0), (160, 200), 16), motion_kernel(13, 0))).clamp(0, 1)
    candidates = restore_camera(blurred, judge=None).candidates
    assert max(similarity(candidate.kernel, motion_kernel(13, 0)) for candidate in candidates) > 0.995


def test_nothing_changes_outside_the_mask():
    blurred, kernel = shaken(cameraman())
    result = restore_camera(blurred, (torch.arange(160) < 100).expand(160, 160), kernel)
    assert torch.equal(result.image[..., 100:], blurred[..., 100:])
    assert psnr(result.image, cameraman()) > psnr(blurred, cameraman()) + 1


def test_a_large_photo_is_worked_on_small_and_gets_its_kernel_in_its_own_pixels():
    sharp = resize(cameraman(220), (550, 550))
    blurred, truth = shaken(sharp, 71, seed=2)
    seen = []
    result = restore_camera(blurred, limits=CameraLimits(working_side=220), callback=seen.append)
    assert max(step.image.shape[-1] for step in seen if step.image is not None) < 550
    assert similarity(result.kernels[0], truth) > 0.6
    assert psnr(result.image, sharp) > psnr(blurred, sharp) + 3


@pytest.mark.parametrize(
    "image", [torch.full((1, 3, 1, 1), 0.5), torch.zeros(1, 1, 30, 40), torch.ones(1, 3, 2, 50)]
)
def test_tiny_and_flat_photos_are_left(image):
    assert torch.equal(restore_camera(image).image, image)


def proposed(image, **stages):
    return restore_camera(image, judge=None, **stages).candidates


def test_a_night_scene_gets_a_candidate_that_does_not_ring_in_the_dark():
    blurred, kernel, sharp, dark = night()
    stages = {"kernel_estimator": always(kernel), "gamma": 2.2, "light_streaks": None, "defocus": None}
    calm, plain, _ = proposed(blurred, **stages)
    assert "night scene" in calm.reason
    assert psnr(blurred + calm.change, sharp, dark) > psnr(blurred + plain.change, sharp, dark) + 1
    assert len(proposed(blurred, saturated_deconvolver=None, **stages)) == 2


def test_the_pipeline_straightens_a_steady_shake():
    truth = motion_kernel(15, -37, 21)
    rough = truth * (1 + 0.5 * torch.randn(21, 21, generator=seeded())).relu()
    blurred, stages = noisy(convolve(cameraman(220), truth)), {"kernel_estimator": always(rough), "gamma": 1}
    straight, free = (
        proposed(blurred, motion=motion, **stages)[0].kernel for motion in (estimate_motion, None)
    )
    assert similarity(straight, truth) > 0.99 > 0.95 > similarity(free, truth)


def test_the_pipeline_smooths_ripples_in_blank_parts():
    sharp = torch.where(torch.arange(160) < 80, 0.2, 0.7).expand(1, 1, 96, 160)
    blurred, kernel = shaken(sharp, 15)

    def rippling(image, kernel, noise=None):
        return sharp + 0.03 * torch.sin(torch.arange(160) * 1.1)

    first, *_ = proposed(blurred, kernel_estimator=always(kernel), deconvolver=rippling, gamma=1, motion=None)
    error = (blurred + first.change - sharp).abs()
    assert error[..., 10:55].mean() < 0.004
    assert error.max() < 0.05


@pytest.mark.parametrize("deviation", [0.8, 1.5])
def test_the_thickness_of_a_long_path_is_the_deviation_of_the_lens(deviation):
    line = torch.zeros(1, 1, 121, 121)
    line[..., 60, 10:111] = 1 / 101
    blur = FrameBlur(convolve(line, gaussian_kernel(deviation)), 1, 1)
    assert blur.thickness() == pytest.approx(deviation, rel=0.05)


@pytest.mark.parametrize("length", [11, 27])
@pytest.mark.parametrize("lens, least, most", [(0.1, 0.4, 0.55), (1.0, 0.68, 0.72)])
def test_a_thin_path_is_softened_less(length, lens, least, most):
    kernel = convolve(frame(motion_kernel(length, 20), length + 8), gaussian_kernel(lens))
    blurred = noisy(convolve(photo("astronaut", 128, 20, 130), kernel))
    candidates = proposed(blurred, kernel_estimator=always(kernel), gamma=1, motion=None, defocus=None)
    full, softened = ((blurred + one.change).numpy() for one in candidates[:2])

    def misfit(deviation):
        return abs(gaussian_filter(full, deviation, axes=(2, 3)) - softened)[..., 4:-4, 4:-4].mean()

    assert least < min(torch.arange(0.3, 1, 0.01).tolist(), key=misfit) < most


def test_tiles_follow_a_shake_that_rotates():
    sharp = photo("astronaut", 240, 20, 130)
    blurred = noisy(rotating_shake(RandomSource(1), sharp, 9, 7))
    tiled, *_ = proposed(blurred, gamma=1, limits=CameraLimits(tile_side=120))
    whole, *_ = proposed(blurred, gamma=1, limits=CameraLimits(tile_side=120), refiner=None)
    assert psnr(blurred + tiled.change, sharp) > psnr(blurred + whole.change, sharp) + 0.3
    assert "each part" in tiled.reason
    assert "each part" not in whole.reason


def test_no_disk_is_fitted_to_a_shake_that_is_as_wide_as_it_is_long():
    corner = torch.zeros(13, 13)
    corner[2, 2:11] = corner[2:11, 2] = 1 / 17
    blurred = noisy(convolve(photo("astronaut", 192, 20, 130), corner))
    assert {one.kind for one in proposed(blurred, gamma=1, defocus=never)} == {"frame", "softened"}


@pytest.mark.parametrize("length, is_proposed", [(9, True), (25, False)])
def test_a_disk_that_is_much_smaller_than_the_shake_is_the_softness_of_the_lens(length, is_proposed):
    kernel = motion_kernel(length, 30)
    blurred = noisy(convolve(convolve(photo("astronaut", 192, 20, 130), kernel), disk_kernel(3.0)))
    stages = {"kernel_estimator": always(kernel), "defocus": lambda *_: 3.0, "motion": None}
    found = proposed(blurred, gamma=1, limits=CameraLimits(defocused_share=0), **stages)
    assert ("defocus" in {one.kind for one in found}) == is_proposed


def test_tiles_follow_a_defocus_that_grows_across_the_frame():
    sharp = photo("astronaut", 240, 20, 130)
    blurred = noisy(tilted_defocus(sharp, 4.5, 0.4, 30))
    tiled, whole = (
        proposed(blurred, gamma=1, limits=CameraLimits(most_disk_tiles=most))[0] for most in (6, 1)
    )
    assert tiled.kind == whole.kind == "defocus"
    assert psnr(blurred + tiled.change, sharp) > psnr(blurred + whole.change, sharp) + 0.5


@pytest.mark.parametrize("length, scale", [(9, None), (27, 1)])
def test_tiles_refine_a_long_kernel_at_full_scale_and_centre_it(length, scale):
    image, kernel, scales = photo("astronaut", 128, 20, 130), motion_kernel(length, 0), set()

    def refiner(light, size, mask, start, rounds, start_scale=None):
        scales.add(start_scale)
        return start.roll(2, 2)

    def undo(tile, blur):
        return convolve(tile, blur.kernel)

    limits = CameraLimits(tile_side=64, tile_in_kernels=1)
    blended = restore_in_tiles(image, None, FrameBlur(kernel, 1, 1), refiner, undo, limits)
    assert scales == {scale}
    assert psnr(blended, convolve(image, kernel)) > 50


@pytest.mark.parametrize(
    "uncertainty, true_length, tried", [(0.5, 10, [21]), (5.0, 10, [None]), (0.5, 30, [21, None])]
)
def test_a_sure_field_gives_the_kernels_size_if_that_explains_the_photo(uncertainty, true_length, tried):
    blurred, sizes = convolve(photo("astronaut", 192, 20, 130), motion_kernel(true_length, 0)), []
    streak = torch.tensor([10.0, 0]).view(1, 2, 1, 1).expand(1, 2, 192, 192)
    field = BlurField(streak, 0 * streak, torch.full((1, 1, 192, 192), uncertainty))

    def estimator(image, mask, size=None):
        sizes.append(size)
        return motion_kernel(10, 0)

    restore_camera(blurred, kernel_estimator=estimator, field_estimator=lambda _: field, gamma=1, judge=None)
    assert sizes == tried
