"""The parts of the detector's training scenes."""

import math

import pytest
import torch

from deblur_torch.degradation import gaussian_kernel, motion_kernel
from deblur_torch.degradation.random.camera import random_tone_curve
from deblur_torch.degradation.random.flows import blur_along_flow, object_flow
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.drawings import equipment
from deblur_torch.experiments.scenes.lamps import lit_by_lamps
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.experiments.scenes.varied import _flow_label, varied_scene
from deblur_torch.ops import convolve, to_linear
from tests.samples import photo
from tests.scenes import ellipse


@pytest.mark.parametrize(("length", "angle"), [(8, 0), (14, 30), (25, -70)])
def test_an_even_flow_is_a_straight_streak_and_is_labelled_so(length, angle):
    image, turn = convolve(photo("astronaut", 96), gaussian_kernel(1.5)), math.radians(angle)
    flow = length * torch.tensor([math.cos(turn), -math.sin(turn)]).view(1, 2, 1, 1).expand(1, 2, 96, 96)
    error = blur_along_flow(image, flow) - convolve(image, motion_kernel(length, angle))
    assert error[..., 20:-20, 20:-20].abs().mean() < 0.008
    wanted = torch.tensor([1, math.cos(2 * turn), math.sin(2 * turn), math.log(length)])
    torch.testing.assert_close(_flow_label(flow)[0, :, 0, 0], wanted)


@pytest.mark.parametrize("seed", range(3))
def test_the_asked_share_of_a_body_stands_still(seed):
    alpha = ellipse((96, 96), (48, 48), (30, 40))
    speed = object_flow(RandomSource(seed), alpha, 20, 0.4).norm(dim=1, keepdim=True)
    assert (speed[alpha > 0.5] == 0).float().mean() == pytest.approx(0.4, abs=0.04)


def test_scenes_are_seeded_finite_and_of_every_kind():
    library = Library([(photo("astronaut", 200), [ellipse((200, 200), (100, 100), (40, 50))[0, 0] > 0.5])])
    scenes = [varied_scene(RandomSource(seed), library, 128) for seed in range(40)]
    assert all(image.isfinite().all() and labels.isfinite().all() for image, labels in scenes)
    assert torch.equal(scenes[0][0], varied_scene(RandomSource(0), library, 128)[0])
    shares = [labels[:, 0].mean() for _, labels in scenes]
    assert min(shares) == 0 and max(shares) > 0.9 and any(0.05 < share < 0.5 for share in shares)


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
