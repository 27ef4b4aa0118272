"""The scenes, benchmarks and trainings of the object pipeline, on a small stand-in for BSDS500."""

import pytest
import torch
from PIL import Image
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from deblur_torch.experiments.scenes.sets import composites
from deblur_torch.experiments.training.muon import orthogonalise
from deblur_torch.ops import convolve
from tests.experiments.material import run, write_bsds
from tests.samples import random_image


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


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
def test_orthogonalising_nears_the_polar_factor(shape):
    matrix = random_image(*shape) - 0.5
    left, _, right = torch.linalg.svd(matrix, full_matrices=False)
    assert torch.linalg.matrix_norm(orthogonalise(matrix) - left @ right, 2) < 0.35
