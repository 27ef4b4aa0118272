"""The scene generator and its parts."""

import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import BlurField, apply_blur_field, disk_kernel
from deblur_torch.degradation.random.camera import random_tone_curve
from deblur_torch.degradation.random.flows import object_flow, turned
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets.training import training_material
from deblur_torch.experiments.scenes.drawings import equipment
from deblur_torch.experiments.scenes.facades import random_facade
from deblur_torch.experiments.scenes.generator import KINDS, SceneGenerator
from deblur_torch.experiments.scenes.kinds.moving import along_paths
from deblur_torch.experiments.scenes.lamps import against_the_light, lit_by_lamps
from deblur_torch.experiments.scenes.scene import Material
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve, to_linear
from tests.experiments.material import write_material
from tests.samples import photo
from tests.scenes import ellipse


@pytest.fixture(scope="module")
def draw(tmp_path_factory):
    material = Material.of(training_material(write_material(tmp_path_factory.mktemp("data"))))

    def scenes(kind, count, size=128, largest=None, enlarged=0):
        generator = SceneGenerator({kind: 1}, size, largest, 12, enlarged)
        return [generator.draw(RandomSource(seed), material) for seed in range(count)]

    return scenes


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_seeded_finite_and_of_the_asked_size(kind, draw):
    first, *others = draw(kind, 3, 80, enlarged=0.5)
    for scene in (first, *others):
        parts = (scene.blurred, scene.sharp, *scene.field, scene.radius)
        assert all(part.isfinite().all() and part.shape[-2:] == (80, 80) for part in parts)
        assert (len(scene.blurred) > 1) == (kind in ("burst", "clip", "video"))
    assert torch.equal(first.blurred, draw(kind, 1, 80, enlarged=0.5)[0].blurred)


def test_a_faint_scenes_radius_and_streak_are_those_of_its_blur(draw):
    def error(scene, factor):
        if scene.labels["defocus"]:
            again = convolve(scene.sharp, disk_kernel(factor * scene.radius.mean().item()))
        else:
            again = apply_blur_field(scene.sharp, factor * scene.field.streak)
        return (again - scene.blurred)[..., 32:-32, 32:-32].std()

    scenes = draw("faint", 8, 192)
    assert {scene.labels["defocus"] for scene in scenes} == {False, True}
    assert sum(error(scene, 1) < min(error(scene, 0.5), error(scene, 2)) for scene in scenes) >= 7


def test_a_facade_adds_lines_that_run_one_way():
    def alignment(image):
        """0 if the gradients point every way, 1 if all are parallel."""
        down, across = torch.gradient(image.mean((0, 1)))
        slopes = torch.complex(across, down).square()
        return slopes.mean().abs() / slopes.abs().mean()

    picture = photo("astronaut", 128)
    walls = [alignment(random_facade(RandomSource(seed), picture)) for seed in range(9)]
    assert torch.stack(walls).median() > alignment(picture) + 0.2


def test_an_exposure_scales_each_wave_by_the_sinc_of_its_streak():
    """So a wave whose crests run along the streak keeps its height, where bilinear reading leaves 0.87."""
    y, x = torch.meshgrid(*[torch.arange(64.0)] * 2, indexing="ij")
    field = BlurField.of(torch.tensor([12.0, 5.0]).view(1, 2, 1, 1).expand(1, 2, 64, 64))
    for across, down in [(-5 / 65, 12 / 65), (0.04, 0.0)]:
        wave = (2 * torch.pi * (across * x + down * y)).sin()[None, None]
        wanted = torch.tensor(12 * across + 5 * down).sinc() * wave
        assert (along_paths(1 + wave, field, None) - 1 - wanted)[..., 12:-12, 12:-12].abs().max() < 0.04


def test_against_the_light_most_is_in_shade_and_some_is_far_above_white():
    light = to_linear(photo("astronaut", 128))
    scenes = torch.cat([against_the_light(RandomSource(seed), light) for seed in range(8)]).flatten(1)
    assert scenes.median(1).values.max() < 0.2 < 2 < scenes.max()


def test_a_scene_grows_to_hold_a_long_shake(draw):
    (scene,) = draw("long_shake", 1, 64, 500)
    assert 2 * scene.labels["span"] < scene.blurred.shape[-1] <= 500 > scene.labels["span"] > 25


@pytest.mark.parametrize(
    "kind", ["footage", "filmed", "objects", "camera", "dusk", "pan", "rigid", "shake", "clip", "video"]
)
def test_a_scenes_field_explains_its_blur(kind, draw):
    leads = []
    for scene in draw(kind, 7):
        right, across = (
            apply_blur_field(scene.sharp, one) for one in (scene.field, turned(scene.field.streak))
        )
        leads.append(psnr(right, scene.blurred) - psnr(across, scene.blurred))
    assert torch.cat(leads).median() > 2


@pytest.mark.parametrize("kind", ["out_of_focus", "missed_focus"])
def test_a_scenes_radius_explains_its_blur(kind, draw):
    best = []
    for scene in draw(kind, 7):
        disks = (disk_kernel(factor * float(scene.radius.median())) for factor in (0.5, 1, 2))
        best.append(torch.cat([psnr(convolve(scene.sharp, disk), scene.blurred) for disk in disks]).argmax())
    assert best.count(1) >= 5


def test_a_portrait_is_its_own_truth_and_soft_round_a_sharp_subject(draw):
    spreads = []
    for scene in draw("portrait", 5, 160):
        assert torch.equal(scene.blurred, scene.sharp)
        scores = dt.blur_score(
            scene.blurred[0].unfold(1, 40, 20).unfold(2, 40, 20).flatten(1, 2).transpose(0, 1)
        )
        spreads.append(scores.max() / scores.min())
    assert torch.stack(spreads).median() > 2.5


def test_a_pan_holds_a_still_subject(draw):
    assert (
        0.05
        < torch.stack([(scene.field.length < 1).float().mean() for scene in draw("pan", 5)]).median()
        < 0.8
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_asked_share_of_a_body_stands_still(seed):
    alpha = ellipse((96, 96), (48, 48), (30, 40))
    speed = object_flow(RandomSource(seed), alpha, 20, 0.4).norm(dim=1, keepdim=True)
    assert (speed[alpha > 0.5] == 0).float().mean() == pytest.approx(0.4, abs=0.04)


def test_equipment_is_small_and_some_of_it_is_see_through():
    alphas = [equipment(RandomSource(seed), torch.full((1, 3, 256, 256), 0.5)).alpha for seed in range(20)]
    assert all(20 < (alpha > 0.5).sum() < 0.2 * alpha.numel() for alpha in alphas)
    assert any(((alpha > 0.1) & (alpha < 0.8)).sum() > (alpha > 0.8).sum() for alpha in alphas)


@pytest.mark.parametrize("seed", range(4))
def test_a_scene_lit_by_lamps_is_dark_with_lights_far_over_white(seed):
    light = lit_by_lamps(RandomSource(seed), to_linear(photo("astronaut", 256)))
    assert light.min() >= 0
    assert light.median() < 0.15
    assert light.max() > 3


@pytest.mark.parametrize("seed", range(4))
def test_a_tone_curve_keeps_black_and_white_and_is_steepest_between(seed):
    curve = random_tone_curve(RandomSource(seed), torch.linspace(0, 1, 21))
    slope = 20 * curve.diff()
    assert curve[[0, -1]].tolist() == [0, 1]
    assert 0 < slope[0] < 1 < slope[10]
    assert 0 < slope[-1] < 1


@pytest.mark.parametrize("column, radius", [(20, 3.6), (100, 6), (180, 8.4)])
def test_tilted_defocus_spreads_a_point_over_the_disk_of_its_place(column, radius):
    point = torch.zeros(1, 1, 41, 201)
    point[..., 20, column] = 1
    spread = tilted_defocus(point, 6, 0.5, 0)[0, 0].sum(1)
    variance = (spread * (torch.arange(41) - 20) ** 2).sum() / spread.sum()
    assert 2 * variance.sqrt() == pytest.approx(radius, rel=0.04)  # a disk's deviation is half its radius
