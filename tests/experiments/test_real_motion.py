"""Pairs from video, and the trainings of the blur field's networks and the judge."""

import shutil

import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import apply_blur_field, motion_kernel
from deblur_torch.degradation.random.flows import turned
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import real_motion
from deblur_torch.experiments.datasets.training import split, training_material, video_frames
from deblur_torch.experiments.scenes.mixed import mixed_scene
from deblur_torch.experiments.scenes.moving import Material, moving_scene
from deblur_torch.experiments.scenes.wild import KINDS
from deblur_torch.experiments.training.recipes.field.solver import solver_losses
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from tests.experiments.material import run, write_material, write_video


@pytest.fixture(scope="module")
def data_root(tmp_path_factory):
    return write_material(tmp_path_factory.mktemp("data"))


@pytest.mark.parametrize("still_camera", [True, False])
def test_pairs_from_video_hold_the_motion_of_its_frames(still_camera, tmp_path):
    frames = write_video(tmp_path / "my frames", camera=(0, 5), thing=(8, 0))
    settings = [f"data.folder='{frames}'", f"still_camera={still_camera}", "length=100", "noise=0", "gamma=1"]
    assert run(tmp_path / "made", "experiment=make_pairs", *settings)["pairs"] == 1
    (pair,) = real_motion(tmp_path / "made")
    blurred, sharp, mask = (pair[role] for role in ("blurred", "sharp", "mask"))
    assert torch.equal(sharp, dt.read_image(frames / "10.png")[..., 24:-24, 24:-24])
    square, scene = (..., slice(56, 88), slice(92, 116)), (..., slice(10, 130), slice(0, 36))
    if still_camera:
        assert psnr(blurred[square], convolve(sharp, motion_kernel(16, 0))[square]) > 35
        assert psnr(blurred[scene], sharp[scene]) > 38
    else:
        assert psnr(blurred[scene], convolve(sharp, motion_kernel(10, 90))[scene]) > 38
    assert mask[square].all() and mask[scene].float().mean() == (not still_camera)


def test_too_few_frames_are_refused_with_the_cause(tmp_path):
    (write_video(tmp_path / "short") / "9.png").unlink()
    with pytest.raises(FileNotFoundError, match="three or more frames"):
        video_frames(tmp_path)


def test_a_held_out_video_is_held_out_whole(data_root):
    training, held_out = (
        [entry.name for entry in part.entries] for part in split(training_material(data_root))
    )
    assert held_out == ["bsds_astronaut", "second_r0_10", "second_r1_10"]
    assert training == ["bsds_coffee", "photos_pets_cat", "first_r0_10"]


@pytest.mark.parametrize("kind", ["footage", "filmed", "objects", "camera", "pan"])
def test_a_scenes_field_explains_its_blur(kind, data_root):
    material, leads = Material.of(training_material(data_root)), []
    for seed in range(15):
        blurred, sharp, field = moving_scene(RandomSource(seed), material, (128, 128), kind)
        right, across = (apply_blur_field(sharp, one) for one in (field, turned(field.streak)))
        leads.append(psnr(right, blurred) - psnr(across, blurred))
    assert torch.cat(leads).median() > 3


def test_a_portrait_is_its_own_truth_and_soft_round_a_sharp_subject(data_root):
    material, spreads = Material.of(training_material(data_root)), []
    for seed in range(5):
        _, photo, truth, _ = mixed_scene(RandomSource(seed), material, 160, {"portrait": 1})
        assert torch.equal(photo, truth)
        scores = dt.blur_score(photo[0].unfold(1, 40, 20).unfold(2, 40, 20).flatten(1, 2).transpose(0, 1))
        spreads.append(scores.max() / scores.min())
    assert torch.stack(spreads).median() > 2.5


def test_a_pan_holds_a_still_subject(data_root):
    material = Material.of(training_material(data_root))
    lengths = [
        moving_scene(RandomSource(seed), material, (128, 128), "pan").field.length for seed in range(5)
    ]
    assert 0.05 < torch.stack([(length < 1).float().mean() for length in lengths]).median() < 0.8


@pytest.mark.parametrize(
    "recipe, file, key, kind",
    [
        ("train_scene_classifier", "scene_classifier", "analyser.classifier", "rigid"),
        ("train_kernel_ranker", "kernel_ranker", "candidates.frame.estimator.ranker", "out_of_focus"),
        ("train_judge", "judge", "judge.weights", "rigid"),
    ],
)
def test_the_models_recipes_learn_keep_their_scenes_and_give_weights_that_load(
    data_root, tmp_path, recipe, file, key, kind
):
    scenes = [
        "scenes.sizes=[64]",
        "scenes.training=1",
        "scenes.validation=1",
        f"scenes.cache={tmp_path / 'scenes'}",
    ]
    arguments = [
        f"experiment={recipe}",
        f"data_root={data_root}",
        "~scenes.kinds",
        f"+scenes.kinds.{kind}=1",
        *scenes,
        *[f"relearned=[{kind}]"] * (recipe == "train_judge"),
    ]
    run(tmp_path / "first", *arguments, "schedule.steps=0")
    # Validate on the scene that is trained on, which a second run takes from the cache.
    cached = shutil.copy(tmp_path / "scenes/training-0.pt", tmp_path / "scenes/validation-0.pt")
    written = cached.stat().st_mtime_ns
    before, after = (run(tmp_path / str(steps), *arguments, f"schedule.steps={steps}") for steps in (0, 25))
    assert cached.stat().st_mtime_ns == written
    assert after["gain"] > before["gain"] if "gain" in before else after["loss"] < before["loss"]
    run(
        tmp_path / "again",
        *arguments,
        "schedule.steps=0",
        f"deblurrer.{key}={tmp_path / '25' / file}.safetensors",
    )


def test_the_solvers_loss_counts_a_false_colour_and_most_in_the_dark():
    def colour_loss(level, error):
        sharp = torch.full((1, 3, 4, 4), level)
        estimates = [sharp + torch.tensor(error).view(3, 1, 1)] * 2
        return solver_losses(lambda *_: estimates, sharp, sharp, sharp, torch.ones(1, 5, 4, 4))["colour"]

    tint, grey = [0.1, -0.1, 0], [0.1, 0.1, 0.1]
    assert colour_loss(0.25, tint) == pytest.approx(10 * (0.02 / 3) ** 0.5, rel=0.01)
    assert colour_loss(0.05, tint) > 4 * colour_loss(0.85, tint) > 20 * colour_loss(0.05, grey)


def test_in_the_wild_makes_every_kind_and_scores_it(tmp_path):
    told = ["~pipeline", "+pipeline._target_=torch.nn.Identity", "data=bundled", "photos=1", "side=96"]
    metrics = run(tmp_path, "experiment=in_the_wild", *told)
    assert {key.split("=")[1] for key in metrics if key.startswith("worst_gain/")} == set(KINDS)
    assert metrics["gain"] == 0 and metrics["kept/kind=border"] == 1
    assert metrics["true_kernel_gain/kind=night"] > 1
