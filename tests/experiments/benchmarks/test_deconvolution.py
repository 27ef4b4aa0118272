"""The kodak, speed and two training experiments, on small bundled photos."""

import csv
import json

import numpy as np
import pytest
import torch

from deblur_torch.deconvolution import deconvolve, estimate_effective_noise
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.launch import main
from deblur_torch.experiments.memory import peak_bytes
from deblur_torch.experiments.scenes.shots import random_shots
from deblur_torch.io import write_image
from deblur_torch.ops import convolve
from tests.scenes import turning_scene


def metrics_of(folder, experiment, *overrides):
    assert (
        main(
            [
                f"experiment={experiment}",
                "data=bundled",
                "data.crop=64",
                f"hydra.run.dir={folder}",
                *overrides,
            ]
        )
        == 0
    )
    return json.loads((folder / "metrics.json").read_text())["metrics"]


@pytest.fixture
def kernel(tmp_path):
    np.save(tmp_path / "kernel.npy", np.eye(7))
    return f"kernel={tmp_path / 'kernel.npy'}"


@pytest.mark.parametrize("given", ["true", "false"])
def test_kodak_scores_fall_with_the_noise(tmp_path, kernel, given):
    metrics = metrics_of(
        tmp_path / "run", "kodak", kernel, "limit=2", "noise=[0.005,0.03]", f"noise_given={given}"
    )
    assert metrics["psnr/noise=0.005"] > metrics["psnr/noise=0.03"] > 20


def test_speed_writes_every_table(tmp_path, kernel):
    stages = "stages={side:40,kernel_size:5,batch:2,map_size:[48,64]}"
    sizes = "photos=1", "repeats=1", "megapixels=[0.002]", "iterations=[2]", "methods=[default]"
    write_image(tmp_path / "shaken.png", turning_scene(size=64)[0])
    photos = "~restored", f"+restored={{shaken:'{tmp_path / 'shaken.png'}'}}"
    metrics = metrics_of(tmp_path / "run", "speed", kernel, stages, *sizes, *photos)
    whole, fast, network = csv.DictReader((tmp_path / "run/restore.csv").read_text().splitlines())
    assert [row["name"] for row in (whole, fast, network)] == [
        "restore: shaken",
        "restore, fast: shaken",
        "NAFNet: shaken",
    ]
    assert 50 < sum(float(share) for stage, share in whole.items() if stage.endswith("%")) < 104
    assert metrics["psnr/default"] > metrics["psnr/scikit-image wiener"] > 20
    for table in ("methods", "peers", "stages", "scaling", "iterations"):
        rows = list(csv.DictReader((tmp_path / "run" / f"{table}.csv").read_text().splitlines()))
        assert rows
        assert all(float(row["peak_mib"]) > 0 for row in rows)


def test_peak_memory_counts_what_is_held_at_once():
    given = torch.ones(2**18)

    def work():
        for _ in range(5):
            (given.view(2, -1) + 1).mul_(2).neg()

    assert peak_bytes(work) == pytest.approx(2 * given.nbytes, rel=0.1)


def test_trained_weights_load(tmp_path):
    short = "schedule.steps=2", "limit=2", "scenes.validation=2"
    sizes = "side=32", "shots_per_step=2", "validation_shots=1", "shares.clipped=0.5", "bfloat16=false"
    assert metrics_of(tmp_path / "a", "train_deconvolver", *short, *sizes)["psnr"] > 15
    assert (
        metrics_of(tmp_path / "b", "train_effective_noise", *short, "shots=8", "sides=[32]")["log_error"] < 3
    )
    image, kernel = torch.rand(1, 3, 16, 16, generator=torch.Generator().manual_seed(0)) / 20, torch.eye(3)
    for function, file in ((deconvolve, "a/deconvolver"), (estimate_effective_noise, "b/effective_noise")):
        own = function(image, kernel, weights=tmp_path / f"{file}.safetensors")
        assert own.isfinite().all()
        assert not torch.equal(own, function(image, kernel))


def test_the_deconvolvers_scenes_grow_with_its_side(tmp_path):
    sizes = "side=136", "shots_per_step=1", "validation_shots=1", "bfloat16=false"
    assert metrics_of(tmp_path, "train_deconvolver", "schedule.steps=1", "limit=2", *sizes)["psnr"] > 15


def test_a_flawless_shot_is_its_scene_under_its_kernel_and_noise():
    photos = torch.rand(12, 3, 32, 32, generator=torch.Generator().manual_seed(0))
    shot = random_shots(RandomSource(0), photos, grey=False, clipped=False, flawed=0)
    error = shot.blurred - convolve(shot.sharp, shot.kernel, "circular")
    torch.testing.assert_close(error.std((1, 2, 3)), shot.noise.flatten(), rtol=0.08, atol=0)
