"""The trainer on generated scenes, and its recipes."""

import math
import shutil
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file
from scipy import ndimage

from deblur_torch import weights
from deblur_torch.deconvolution import deconvolve_field
from deblur_torch.degradation import BlurField, apply_blur_field
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection import find_motion_blur, find_outline
from deblur_torch.detection.field.network import BlurFieldNet
from deblur_torch.experiments.launch import main
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipes.classifier import Classifier
from deblur_torch.experiments.training.recipes.deringer import moved_onto
from deblur_torch.experiments.training.recipes.field.base import packed, unpacked
from deblur_torch.experiments.training.recipes.field.solver import solver_losses
from deblur_torch.model import Deblurrer, FrameKernel
from deblur_torch.weights.networks import trained_network
from tests.experiments.material import run, write_material
from tests.samples import photo
from tests.scenes import turning_scene

SHIPPED = Path(weights.__file__).parent
EVEN_ODDS = Augmentation(0.5, 0.5, 0.5, 0.5, 0.2, 0.2)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    scenes = ["scenes.size=64", "scenes.per_step=2", "scenes.fresh=1", "scenes.validation=2"]
    root = write_material(tmp_path_factory.mktemp("data"))
    return [f"data_root={root}", *scenes, "schedule.steps=2", "bfloat16=false"]


def result_with(name, file):
    blurred, _, streak = turning_scene(size=64)
    return {
        "detector": lambda: find_motion_blur(blurred, weights=file),
        "outline": lambda: find_outline(blurred, torch.ones(1, 7), torch.ones(64, 64), weights=file),
        "field_estimator": lambda: trained_network(BlurFieldNet, name, file, blurred)(blurred).code,
        "field_solver": lambda: deconvolve_field(blurred, streak, weights=file) - blurred,
    }[name]()


@pytest.mark.parametrize("name", ["detector", "outline", "field_estimator", "field_solver"])
def test_training_resumes_and_its_weights_load(name, small, tmp_path):
    arguments = [f"experiment=train_{name}", *small, *["crop=32"] * (name == "field_solver")]
    file = tmp_path / f"{name}.safetensors"
    main([*arguments, "time_limit=0", f"hydra.run.dir={tmp_path}"])
    first = result_with(name, file)
    run(tmp_path, *arguments)
    assert "Resuming after step 1" in (tmp_path / "run.log").read_text()
    own = result_with(name, file)
    assert own.isfinite().all() and not torch.equal(own, first)
    assert not torch.allclose(own, result_with(name, None))


@pytest.mark.parametrize(
    ("name", "most"), [("focus", 0.9), ("overlays", 1.5), ("detector", 1.2), ("outline", 1)]
)
def test_scenes_are_labelled_as_the_shipped_weights_see_them(name, most, small, tmp_path):
    """New networks have losses of 1.4, 8, 1.6 and 3.5."""
    more = ["scenes.size=144", "scenes.validation=16", "schedule.learning_rate=1e-5", "fixed_statistics=true"]
    assert run(tmp_path, f"experiment=train_{name}", *small, *more, f"start_from={SHIPPED}")["loss"] < most
    own, shipped = (load_file(folder / f"{name}.safetensors") for folder in (tmp_path, SHIPPED))
    assert own.keys() == shipped.keys()
    assert all(torch.equal(own[key], shipped[key].half()) for key in own if "running" in key)


def test_refocus_learns_the_radius(small, tmp_path):
    arguments = [
        "experiment=train_refocus",
        *small,
        "crop=32",
        "scenes.size=96",
        "scenes.kinds.depth_of_field=0",
    ]
    before, after = (run(tmp_path / str(steps), *arguments, f"schedule.steps={steps}") for steps in (0, 6))
    assert after["radius_error"] < before["radius_error"]


def test_the_pictures_error_reaches_the_estimator_when_both_are_trained(small, tmp_path):
    arguments = ["experiment=train_field_together", *small, "crop=32", "scenes.validation=1"]
    for weight in (0, 100):
        run(tmp_path / str(weight), *arguments, f"error_weight={weight}")
    fields, (idle, trained) = (
        [result_with(name, tmp_path / f"{weight}/{name}.safetensors") for weight in (0, 100)]
        for name in ("field_estimator", "field_solver")
    )
    assert (fields[0] - fields[1]).abs().mean() > 0.001
    shipped = result_with("field_solver", None)
    assert (idle - shipped).square().mean() < 0.1 * (trained - shipped).square().mean()


@pytest.mark.parametrize(
    "recipe, file, key, kind",
    [
        ("train_scene_classifier", "scene_classifier", "analyser.classifier", "rigid"),
        ("train_kernel_ranker", "kernel_ranker", "candidates.frame.estimator.ranker", "out_of_focus"),
        ("train_kernel_corrector", "kernel_corrector", "candidates.frame.estimator.corrector", "shake"),
        ("train_deringer", "deringer", "candidates.frame.deringer", "shake"),
        ("train_judge", "judge", "judge.weights", "rigid"),
        ("train_judge", "judge", "judge.weights", "burst"),
    ],
)
def test_the_models_recipes_learn_keep_their_scenes_and_give_weights_that_load(
    small, tmp_path, recipe, file, key, kind
):
    scenes = [
        f"scenes.size={128 if kind in ('burst', 'shake') else 64}",
        "scenes.stored=1",
        "scenes.largest=128",
        "scenes.per_step=2",
        "scenes.validation=1",
        f"scenes.cache={tmp_path / 'scenes'}",
    ]
    arguments = [
        f"experiment={recipe}",
        small[0],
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
    assert after["gain"] > before["gain"] if recipe == "train_deringer" else after["loss"] < before["loss"]
    run(
        tmp_path / "again",
        *arguments,
        "schedule.steps=0",
        f"deblurrer.{key}={tmp_path / '25' / file}.safetensors",
    )


def test_the_classifier_is_held_to_its_answers_except_on_relearned_kinds():
    recipe, rng = Classifier(Deblurrer(candidates={}), 20, ["faint"]), RandomSource(0)
    recipe.network.head.bias.data[-2] += 0.5
    image = photo("astronaut", 64)
    scenes = [Scene(image, image, None, None, {}, kind=kind) for kind in ("photo", "faint")]
    held, free = (recipe.losses(rng, recipe.items(rng, scene), None)["drift"].item() for scene in scenes)
    assert (held, free) == pytest.approx((20 * 0.5**2, 0))


def test_trails_are_learned_from_night_scenes(small, tmp_path):
    arguments = ["experiment=train_trail_reader", *small, "scenes.stored=4", "scenes.largest=96"]
    arguments += ["~scenes.kinds", "+scenes.kinds.night=1", "scenes.per_step=6"]
    before, after = (run(tmp_path / str(steps), *arguments, f"schedule.steps={steps}") for steps in (0, 15))
    assert after["path"] < before["path"] - 0.05
    own = FrameKernel(trail_reader=tmp_path / "15/trail_reader.safetensors").trail_reader
    assert not torch.equal(own.head.weight, FrameKernel().trail_reader.head.weight)


def test_the_pose_is_learned_from_generated_kernels(tmp_path):
    errors = run(tmp_path, "experiment=train_mid_exposure", "longest=16", "shaken=1", "schedule.steps=120")
    assert errors["error"] < 0.8 * errors["mean_pose_error"]
    FrameKernel(pose=tmp_path / "mid_exposure.safetensors")


def test_the_deringers_truth_is_moved_to_a_fraction_of_a_pixel():
    sharp = photo("astronaut", 96, 60, 160)
    nearby = {
        (down, right): torch.from_numpy(ndimage.shift(sharp, (0, 0, down, right), order=5, mode="reflect"))
        for down in (2.375, 2.5, 2.625)
        for right in (-1.375, -1.25, -1.125)
    }
    moved = moved_onto(sharp, nearby[2.5, -1.25])
    assert min(nearby, key=lambda shift: (moved - nearby[shift])[..., 8:-8, 8:-8].norm()) == (2.5, -1.25)


def test_the_solvers_loss_counts_a_false_colour_and_most_in_the_dark():
    def loss(level, error):
        sharp = torch.full((1, 3, 4, 4), level)
        estimates = [sharp + torch.tensor(error).view(3, 1, 1)] * 2
        return solver_losses(lambda *_: estimates, sharp, sharp, sharp, torch.ones(1, 5, 4, 4))["error"]

    tint, grey = [0.1, -0.1, 0], [0.1, 0.1, 0]
    assert loss(0.35, [0.1] * 3) == pytest.approx(0.2 * math.log1p(0.01 / 0.014**2))
    assert loss(0.05, tint) > loss(0.85, tint) > loss(0.85, grey)


def test_bfloat16_gives_nearly_the_same_moments_and_validates_in_float32(small, tmp_path):
    arguments = ["experiment=train_field_solver", *small, "crop=32", f"start_from={SHIPPED}"]
    arguments += ["schedule.steps=1", "schedule.learning_rate=0", "scenes.per_step=1", "scenes.validation=1"]
    flags = ("false", "true")
    exact, rounded = (run(tmp_path / flag, *arguments, f"bfloat16={flag}") for flag in flags)
    assert exact == rounded
    exact, rounded = (
        torch.cat(
            [
                one.flatten()
                for one in torch.load(tmp_path / flag / "checkpoint.pt")["optimiser"]["velocity"].values()
            ]
        )
        for flag in flags
    )
    assert 0 < (exact - rounded).norm() < 0.3 * exact.norm()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["experiment=train_focus", "fixed_statistics=true"], "give start_from"),
        (["experiment=train_field_solver", "crop=128"], "at most scenes.size"),
        (["experiment=train_field_estimator", "scenes.size=65"], "must be a multiple"),
        (["experiment=train_field_estimator", "+scenes.kinds.spin=1e9"], "unknown kind of scene 'spin'"),
    ],
)
def test_wrong_settings_are_named(arguments, cause, small, tmp_path, capsys):
    assert main([*small, *arguments, "scenes.validation=1", f"hydra.run.dir={tmp_path}"]) == 1
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("seed", range(8))
def test_an_augmented_field_blurs_the_augmented_picture_alike(seed):
    sharp, view = photo("astronaut", 24), EVEN_ODDS.draw(RandomSource(seed))
    field = BlurField.of(*3 * torch.randn(2, 1, 2, 24, 24, generator=torch.manual_seed(seed)))
    blurred = apply_blur_field(view.picture(sharp), unpacked(view.field(packed(field))), 5)
    torch.testing.assert_close(blurred, view.picture(apply_blur_field(sharp, field, 5)), atol=1e-5, rtol=0)


@pytest.mark.parametrize("seed", range(12))
def test_augmented_scenes_keep_their_angle_labels(seed):
    y, x = torch.meshgrid(torch.arange(8.0), torch.arange(8.0), indexing="ij")
    view = EVEN_ODDS.draw(RandomSource(seed))
    image = view.picture((2 * x - y).expand(1, 3, 8, 8))[0, 0]  # rises towards (2, 1) with y up
    labels = view.motion(torch.tensor([1, 0.6, 0.8, 2]).view(1, 4, 1, 1))
    heading = torch.complex(image[0, 1] - image[0, 0], image[0, 0] - image[1, 0]) ** 2 / 5
    torch.testing.assert_close(labels.flatten()[1:3], torch.view_as_real(heading))


def test_each_change_comes_as_often_as_its_chance():
    rng, image = RandomSource(0), photo("astronaut", 8)
    views = [Augmentation(mirror=0.2, transpose=0.7, grey=1).draw(rng) for _ in range(2000)]
    assert sum(view.flips == [-1] for view in views) / 2000 == pytest.approx(0.2, abs=0.03)
    assert sum(view.is_transposed for view in views) / 2000 == pytest.approx(0.7, abs=0.03)
    assert not views[0].picture(image).diff(dim=1).any()
    assert torch.equal(Augmentation(flip=1, invert=1).draw(rng).picture(image), 1 - image.flip(2))
