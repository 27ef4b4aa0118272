"""``experiment=train``."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from safetensors.torch import load_file
from scipy import ndimage
from torchvision.transforms import v2

import deblur_torch as dt
from deblur_torch.experiments import datasets
from deblur_torch.experiments.framework import Run
from deblur_torch.experiments.launch import main
from deblur_torch.experiments.training.crops import Crops, Recipe
from deblur_torch.pipelines import load_pipeline
from deblur_torch.weights import load_weights
from deblur_torch.weights.trained import load_model
from tests.architectures import saved
from tests.contract.case import lopsided_kernel, photos
from tests.experiments.toy import read_csv, read_events, read_json, read_metrics

SOURCE = """
import os
import torch

class Gain(torch.nn.Conv2d):
    def __init__(self):
        super().__init__(3, 3, 1, groups=3, bias=False)
        torch.nn.init.ones_(self.weight)

    def forward(self, image):
        output = super().forward(image)
        if self.training:
            with open("diary", "a") as file:
                print(os.environ.get("RANK", "-"), len(image), output.dtype, file=file)
        return output
"""
SMALL = [
    "experiment=train",
    "data.sharp=sharp",
    "crop=16",
    "crops_per_step=4",
    "schedule.steps=4",
    "workers=0",
]
MINE = ["--config-dir=.", "model=mine", "data.blurred=dim", "schedule.learning_rate=0.1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number, image in enumerate(photos(5, 3, (24, 28), torch.float32)):
        dt.write_image(f"sharp/{number}.png", image[None])
        dt.write_image(f"dim/{number}.png", image[None] / 2)
    Path("gains.py").write_text(SOURCE)
    Path("model").mkdir()
    Path("model/mine.yaml").write_text("_target_: gains.Gain")


def trained(folder, *arguments, name="model"):
    assert main([*SMALL, *arguments, f"hydra.run.dir={folder}"]) == 0
    return load_file(f"{folder}/{name}.safetensors")


def diary():
    return {tuple(line.split()) for line in Path("diary").read_text().splitlines()}


@pytest.mark.parametrize("precision", ["bfloat16", "float16"])
def test_a_user_s_module_learns_what_relates_the_pairs(precision):
    weights = trained("run", *MINE, "schedule.steps=50", f"precision={precision}")
    torch.testing.assert_close(weights["weight"].flatten(), torch.full((3,), 2.0), atol=0.03, rtol=0)
    assert diary() == {("-", "4", f"torch.{precision}")}
    assert bool(torch.load("run/checkpoint.pt")["scaler"]) == (precision == "float16")
    assert read_metrics("run")["gain"] > 20


def test_the_trained_model_is_a_pipeline_and_can_be_trained_further():
    first = trained("first", *MINE)["weight"]
    pairs = ["data.sharp=sharp", "data.blurred=dim", "hydra.run.dir=measured"]
    assert main(["experiment=evaluate", *pairs, "pipeline=trained", "--config-dir=first", "limit=1"]) == 0
    wanted = dt.read_image("dim/0.png") * first.view(1, 3, 1, 1)
    torch.testing.assert_close(dt.read_image("measured/restorations/0.png"), wanted, atol=0.003, rtol=0)
    own_validation = ["+data@validation=folder", "validation.sharp=dim", "validation.blurred=dim"]
    second = trained("second", *MINE, "start_from=first", *own_validation)["weight"]
    torch.testing.assert_close(second - first, first - 1, atol=0.02, rtol=0)
    assert read_metrics("second")["gain"] < -90  # its pairs were equal


def test_workers_and_resuming_change_nothing():
    tiny = "model.widths=[4,4]"
    stopped = trained("parts", tiny, "time_limit=0")
    whole, parts = trained("whole", tiny), trained("parts", tiny, "workers=2")
    torch.testing.assert_close(parts, whole, atol=1e-6, rtol=0)
    assert not torch.equal(stopped["head.weight"], whole["head.weight"])


@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
def test_two_processes_under_torchrun_end_where_one_does():
    # Unlike Adam, plain descent would show a sum of gradients taken for their mean.
    plain = [*MINE, "optimiser._target_=torch.optim.SGD", "device=cpu"]
    one = trained("one", *plain)
    trained("two", *plain, "time_limit=0")
    torchrun = ["-m", "torch.distributed.run", "--nproc-per-node=2", "--local-addr=127.0.0.1"]
    torchrun += ["--rdzv-backend=c10d", "--rdzv-endpoint=127.0.0.1:0"]
    command = [sys.executable, *torchrun, "-m", "deblur_torch", "run", "resume=two", "time_limit=1000"]
    environment = {**os.environ, "GLOO_SOCKET_IFNAME": "lo"}
    ran = subprocess.run(command, capture_output=True, text=True, env=environment, timeout=300)
    assert ran.returncode == 0, ran.stderr
    assert diary() == {(*share, "torch.float32") for share in (("-", "4"), ("0", "2"), ("1", "2"))}
    torch.testing.assert_close(load_file("two/model.safetensors"), one, atol=1e-6, rtol=0)
    assert read_metrics("two") == pytest.approx(read_metrics("one"), abs=1e-4)
    curves = [[point.value for point in read_events(run).Scalars("train/loss")] for run in ("one", "two")]
    assert curves[1] == pytest.approx(curves[0], abs=1e-6)
    assert (read_json("two/run.json")["processes"], ran.stdout.count("Results:")) == (2, 1)


def test_a_published_network_is_fine_tuned_and_still_recognised():
    before = saved("NAFNet", "net.pth")
    trained("run", "model=checkpoint", "model.path=net.pth")
    image = dt.read_image("sharp/0.png")
    change = (load_pipeline("run/model.safetensors")(image).image - before(image).clamp(0, 1)).abs().max()
    assert 1e-4 < change < 0.1


@pytest.mark.parametrize("name", ["deconvolver", "detector"])
def test_a_shipped_stage_is_fine_tuned_from_its_weights_which_stay_as_they_are(name):
    image, kernel = dt.read_image("sharp/0.png"), torch.ones(3, 3)
    stage = dt.find_motion_blur if name == "detector" else lambda x, **file: dt.deconvolve(x, kernel, **file)
    before, shipped = stage(image), load_weights(name, None, torch.float32, torch.device("cpu"))
    target = ["target=mask", "data.mask=sharp"] if name == "detector" else []
    tuned = trained("run", f"model={name}", "blur.size=5", "schedule.steps=1", "ema=null", *target, name=name)
    assert max((tuned[key] - shipped[key]).abs().max() for key in shipped) == pytest.approx(1e-3, rel=0.05)
    assert not torch.equal(stage(image, weights=f"run/{name}.safetensors"), before)
    assert torch.equal(stage(image), before)
    loaded = load_model("run")(image, kernel)
    torch.testing.assert_close(loaded, stage(image, weights=f"run/{name}.safetensors"), atol=1e-5, rtol=0)


def test_a_mirrored_crop_is_still_its_sharp_twin_blurred_by_its_kernel():
    recipe = Recipe(("blurred", "sharp", "kernel"), 12, 1, lopsided_kernel(torch.ones(1)), 0)
    batches = list(Crops(Run(Path()), datasets.folder("sharp"), recipe, 5, True).batches(range(1, 9), 0))
    assert all(sorted(batch.names) == list("01234") for batch in batches)
    assert len({tuple(batch.names) for batch in batches}) > 4
    blurred, sharp, kernels = (torch.cat([batch[role] for batch in batches])[:, 0] for role in recipe.roles)
    assert len(kernels.unique(dim=0)) == 8
    wanted = torch.stack(
        [torch.from_numpy(ndimage.convolve(*pair)) for pair in zip(sharp, kernels, strict=True)]
    )
    torch.testing.assert_close(blurred[:, 2:-2, 2:-2], wanted[:, 2:-2, 2:-2])


def test_accumulated_batches_are_one_large_batch():
    plain = [*MINE, "optimiser._target_=torch.optim.SGD", "schedule.clip=null"]
    whole, parts = trained("whole", *plain), trained("parts", *plain, "crops_per_step=2", "accumulate=2")
    torch.testing.assert_close(parts, whole, atol=1e-6, rtol=0)
    assert {size for _, size, _ in diary()} == {"4", "2"}


def test_the_run_s_folder_gives_back_the_model_with_its_frozen_parts_unchanged():
    tiny = ["model.widths=[4,4]", "data.blurred=dim", "losses={charbonnier:1,fft:0.1}", "metrics=[ssim]"]
    start = trained("start", *tiny, "schedule.steps=0")
    end = trained("run", *tiny, "freeze=[embed,*.bias]", "objective=ssim", "schedule.weight_decay=0.1")
    same = {name for name in end if torch.equal(start[name], end[name])}
    assert same == {name for name in end if name.startswith("embed.") or name.endswith(".bias")}
    Path("run/model.safetensors").rename("alone.safetensors")
    crop = [dt.read_image(f"{role}/4.png")[..., 4:20, 6:22] for role in ("dim", "sharp")]
    score = dt.metrics.ssim(load_model("alone.safetensors")(crop[0]).clamp(0, 1), crop[1])
    assert score.item() == pytest.approx(read_metrics("run")["ssim"], abs=1e-5)
    last = {
        key: read_events("run").Scalars(f"train/{key}")[-1].value for key in ("charbonnier", "fft", "loss")
    }
    assert last["loss"] == pytest.approx(last["charbonnier"] + last["fft"])


def test_a_model_s_file_sets_training_defaults_and_frozen_statistics_stay():
    layers = "[{_target_: torch.nn.BatchNorm2d, num_features: 3}, {_target_: gains.Gain}]"
    model = f"model: {{_target_: torch.nn.Sequential, _args_: {layers}}}"
    defaults = "freeze: ['0']\nschedule: {learning_rate: 0.25, steps: 99}"
    Path("model/own.yaml").write_text(f"# @package _global_\n{model}\n{defaults}")
    weights = trained("run", "--config-dir=.", "model=own")
    rates = [point.value for point in read_events("run").Scalars("train/learning_rate")]
    assert (rates[0], len(rates)) == (0.25, 4)
    assert not weights["0.running_mean"].any() and (weights["1.weight"] != 1).all()


def test_a_checkpoint_of_another_model_is_named_before_training(capsys):
    trained("unet", "model.widths=[4]", "schedule.steps=0")
    assert main([*SMALL, *MINE, "start_from=unet"]) == 1
    assert re.search("another model, and does not fit this Gain.*ResidualUNet", capsys.readouterr().err)


def test_pairs_of_two_sizes_are_named_before_training(capsys):
    for number in range(5):
        dt.write_image(f"small/{number}.png", torch.zeros(1, 3, 20, 20))
    assert main([*SMALL, *MINE, "data.blurred=small"]) == 1
    assert "no sample can be trained on; 0: its images differ in size" in capsys.readouterr().err


def test_both_images_of_a_pair_are_augmented_alike():
    data, recipe = datasets.folder("sharp", "sharp"), Recipe(("blurred", "sharp"), 12, 3, None, 0)
    augment = [v2.RandomRotation(40), v2.ColorJitter(hue=0.3)]
    plain, first, again = (
        Crops(Run(Path()), data, recipe, 5, False, each)[1][0] for each in ([], augment, augment)
    )
    assert torch.equal(first["blurred"], first["sharp"]) and torch.equal(first["sharp"], again["sharp"])
    assert (first["sharp"] != plain["sharp"]).flatten(1).any(1).all()


def test_registration_moves_the_sharp_image_onto_the_blurred_one():
    photo = datasets.bundled(["astronaut"], crop=80)[0]["sharp"]
    for name in "ab":
        dt.write_image(f"true/{name}.png", photo[..., 2:66, 8:72])
        dt.write_image(f"taken/{name}.png", photo[..., 4:68, 5:69])
    pairs = [*MINE, "data.sharp=true", "data.blurred=taken", "schedule.steps=0"]
    trained("apart", *pairs)
    trained("run", *pairs, "register=true")
    assert read_metrics("apart")["psnr"] < 25 and read_metrics("run")["psnr"] > 40


def test_a_damaged_sample_is_left_out_and_reported(capsys):
    Path("sharp/1.png").write_text("not a picture")
    assert main([*SMALL, *MINE, "hydra.run.dir=run"]) == 1
    assert [row["name"] for row in read_csv("run/failures.csv")] == ["1"]
    assert read_metrics("run")["gain"] > 0
    assert "blur and noise have no effect" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("crop=64", "28x24, smaller than crop=64"),
        ("precision=half", "unknown precision"),
        ("crops_per_step=0", "crops_per_step must be"),
        ("model._target_=torch.nn.Identity", "trainable parameters"),
        ("target=mask", "needs 'mask'"),
        ("limit=1", "at least two samples"),
        ("freeze=[wieght]", "Did you mean weight?"),
        ("freeze=[weight]", "nothing to train"),
        ("losses={charbonier:1}", "Did you mean charbonnier?"),
        ("ema=1", "a decay under 1"),
        ("objective=ssim", "validation has no 'ssim'"),
        ("augment=[flip]", "augment must be a list such as"),
    ],
)
def test_a_mistake_is_named(argument, cause, capsys):
    assert main([*SMALL, *MINE, argument]) == 1
    assert cause in capsys.readouterr().err
