"""The scenes, benchmarks and trainings of the object pipeline, on a small stand-in for BSDS500."""

from pathlib import Path

import pytest
import torch
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from deblur_torch import weights
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection import find_motion_blur, find_outline
from deblur_torch.detection.focus import find_focus
from deblur_torch.experiments.launch import main
from deblur_torch.experiments.scenes.sets import composites
from deblur_torch.experiments.training.detector import _mirrored
from deblur_torch.experiments.training.muon import orthogonalise
from deblur_torch.ops import convolve
from tests.experiments.material import run, write_bsds
from tests.samples import photo, random_image


@pytest.fixture(scope="module")
def data_root(tmp_path_factory):
    return write_bsds(tmp_path_factory.mktemp("data"))


def test_the_demo_restores_its_object_and_logs_pictures_and_curves(tmp_path):
    metrics = run(tmp_path, "experiment=demo")
    assert metrics["region_gain"] > 4.5
    assert Image.open(tmp_path / "before-after.png").size == (1208, 400)
    tags = EventAccumulator(str(tmp_path)).Reload().Tags()
    assert [tag.split()[-1] for tag in tags["images"]] == [
        "input",
        "map",
        "mask",
        "field",
        "confidence",
        "kernel",
        "restoration",
        "truth",
    ]
    assert {"psnr", "cost"} <= {tag.split("/")[0].split()[-1] for tag in tags["scalars"]}


def test_composites_are_seeded_and_their_truth_fits(data_root):
    first, again, other = (composites(data_root, "train", 1, (7, 27), 0, seed)[0] for seed in (0, 0, 1))
    assert torch.equal(first["blurred"], again["blurred"])
    assert not torch.equal(first["blurred"], other["blurred"])
    untouched = convolve(first["alpha"], first["kernel"]) < 1e-6
    assert ((first["blurred"] - first["sharp"]).abs() * untouched).max() < 1.5 / 255
    assert (first["mask"] >= (first["alpha"] > 0.5)).all()


def test_objects_benchmark_takes_truths_and_jpeg(data_root, tmp_path):
    data = [f"data_root={data_root}", "data=composites", "data.split=train", "data.count=1"]
    metrics = run(tmp_path, "experiment=objects", *data, "given=[mask,kernel]", "jpeg_quality=95")
    assert metrics["region_gain"] > 1
    assert metrics["iou"] > 0.8


def test_no_harm_counts_unchanged_photos(tmp_path):
    metrics = run(tmp_path, "experiment=no_harm", "data=bundled", "data.crop=256", "limit=2")
    assert (metrics["unharmed"], metrics["photos"]) == (2, 2)


@pytest.mark.parametrize("name", ["detector", "outline"])
def test_training_resumes_and_its_weights_load(name, data_root, tmp_path):
    small = [
        "scenes.size=64",
        "scenes.per_step=4",
        "scenes.validation=8",
        "schedule.steps=6",
        "bfloat16=false",
    ]
    arguments = [f"experiment=train_{name}", f"data_root={data_root}", *small]
    main([*arguments, "time_limit=0.001", f"hydra.run.dir={tmp_path}"])
    assert torch.load(tmp_path / "checkpoint.pt", weights_only=True)["step"] == 1
    assert 0 <= run(tmp_path, *arguments)["iou"] <= 1
    assert "Resuming after step 1" in (tmp_path / "run.log").read_text()

    image = photo("astronaut", 48)
    arguments = (image,) if name == "detector" else (image, torch.ones(1, 7), torch.ones(48, 48))
    find = find_motion_blur if name == "detector" else find_outline
    own = find(*arguments, weights=tmp_path / f"{name}.safetensors")
    assert own.isfinite().all() and not torch.allclose(own, find(*arguments))


def test_the_focus_networks_scenes_are_labelled_as_its_shipped_weights_see_them(data_root, tmp_path):
    shipped = Path(weights.__file__).with_name("focus.safetensors")
    small = ["scenes.size=96", "scenes.validation=48", "schedule.steps=2", "schedule.learning_rate=1e-5"]
    small += [f"start_from={shipped}", "fixed_statistics=true"]
    data = ["data=bsds", "data.outlines=true", f"data_root={data_root}"]
    assert run(tmp_path, "experiment=train_focus", *data, *small)["loss"] < 0.6  # a coin toss costs 0.69
    assert find_focus(photo("astronaut", 48), tmp_path / "focus.safetensors").sharp.shape == (1, 1, 12, 12)


def test_a_detector_checkpoint_without_context_blocks_resumes(data_root, tmp_path):
    small = ["scenes.size=64", "scenes.validation=4", "schedule.steps=2", "bfloat16=false"]
    arguments = ["experiment=train_detector", f"data_root={data_root}", *small]
    main([*arguments, "time_limit=0.001", f"hydra.run.dir={tmp_path}"])
    state = torch.load(tmp_path / "checkpoint.pt", weights_only=True)
    added = [name for name in state["model"] if name.startswith("context.")]
    for name in added:
        del state["model"][name]
        state["optimiser"]["state"].pop(state["optimiser"]["param_groups"][0]["params"].pop(), None)
    torch.save(state | {"format_version": 1}, tmp_path / "checkpoint.pt")
    assert added and 0 <= run(tmp_path, *arguments)["iou"] <= 1
    assert "Resuming after step 1" in (tmp_path / "run.log").read_text()


@pytest.mark.parametrize("seed", range(12))
def test_mirrored_scenes_keep_their_angle_labels(seed):
    y, x = torch.meshgrid(torch.arange(8.0), torch.arange(8.0), indexing="ij")
    ramp = (2 * x - y).expand(1, 3, 8, 8)  # rises towards (2, 1) with y up
    image, labels = _mirrored(RandomSource(seed), (ramp, torch.tensor([1, 0.6, 0.8, 2]).view(1, 4, 1, 1)))
    heading = (
        torch.complex(image[0, 0, 0, 1] - image[0, 0, 0, 0], image[0, 0, 0, 0] - image[0, 0, 1, 0]) ** 2 / 5
    )
    torch.testing.assert_close(labels.flatten()[1:3], torch.view_as_real(heading))


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
def test_orthogonalising_nears_the_polar_factor(shape):
    matrix = random_image(*shape) - 0.5
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)
    assert torch.linalg.matrix_norm(orthogonalise(matrix) - left @ right, 2) < 0.35
