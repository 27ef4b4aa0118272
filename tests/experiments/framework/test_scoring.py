"""``metrics=[...]``, its options, and a run's cost."""

import math
import sys
from pathlib import Path
from urllib.error import URLError

import numpy as np
import piq
import pytest
import torch
from skimage import data
from skimage.color import rgb2ycbcr
from skimage.metrics import peak_signal_noise_ratio

from deblur_torch.experiments.framework import Scorer
from deblur_torch.experiments.framework.cost import count_cost
from deblur_torch.experiments.framework.measures import Measure
from deblur_torch.experiments.launch import main
from deblur_torch.io import read_image, write_image
from tests.experiments.toy import read_csv, read_json, read_metrics

PHOTO = torch.from_numpy(data.astronaut()).permute(2, 0, 1)[None] / 255
CALLS = []


class Dim(torch.nn.Conv2d):
    def __init__(self):
        super().__init__(3, 3, 3, padding=1, groups=3, bias=False)
        self.weight.data = 0.9 * torch.nn.functional.pad(torch.ones(3, 1, 1, 1), (1, 1, 1, 1))

    def forward(self, image):
        CALLS.append(len(image))
        return super().forward(image)


def largest_error(image, truth, scale=1):
    return scale * (image - truth).abs().amax((1, 2, 3))


def brightness(image):
    return image.mean()


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CALLS.clear()
    for name, top in (("a", 40), ("b", 200)):
        write_image(f"sharp/{name}.png", PHOTO[..., top : top + 168, 100:270])
        write_image(f"blurred/{name}.png", PHOTO[..., top : top + 168, 101:271])
    Path("pipeline").mkdir()
    Path("pipeline/dim.yaml").write_text(f"_target_: {__name__}.Dim")
    fixed = ["--config-dir=.", "pipeline=dim", "data=folder", "data.sharp=sharp", "data.blurred=blurred"]
    return lambda name, *more: main(
        [f"experiment={name}", *fixed, "hydra.run.dir=run", "log_images=0", *more]
    )


def test_named_metrics_and_ones_own_score_the_result_and_the_input(run):
    own = f"{{_target_:{__name__}.largest_error,scale:2,name:worst}},{__name__}.brightness"
    assert run("evaluate", f"metrics=[psnr,gmsd,MS-SSIM,{own}]") == 0
    blurred, sharp = read_image("blurred/b.png"), read_image("sharp/b.png")
    rows, result = read_csv("run/per_image.csv"), 0.9 * blurred
    wanted = {
        "gmsd": piq.gmsd(result, sharp),
        "input_gmsd": piq.gmsd(blurred, sharp),
        "ms_ssim": piq.multi_scale_ssim(result, sharp),
        "worst": 2 * (result - sharp).abs().max(),
        "brightness": result.mean(),
    }
    assert {key: float(rows[1][key]) for key in wanted} == pytest.approx(
        {key: float(value) for key, value in wanted.items()}, rel=1e-4
    )
    assert read_metrics("run")["gmsd"] == pytest.approx(np.mean([float(row["gmsd"]) for row in rows]))


@pytest.mark.parametrize(("experiment", "key"), [("evaluate", "psnr"), ("dpdd", "psnr_y_border4")])
def test_luma_and_border_follow_scikit_image_and_leave_a_protocol_alone(experiment, key, run):
    assert run(experiment, "channel=y", "crop_border=4", "limit=1") == 0
    pair = [
        image[0].permute(1, 2, 0).numpy()
        for image in (0.9 * read_image("blurred/a.png"), read_image("sharp/a.png"))
    ]
    lumas = [rgb2ycbcr(image)[4:-4, 4:-4, 0] for image in pair]
    assert read_metrics("run")[key] == pytest.approx(
        peak_signal_noise_ratio(*lumas, data_range=255), abs=1e-3
    )
    if key != "psnr":
        assert read_metrics("run")["psnr"] == pytest.approx(peak_signal_noise_ratio(*pair), abs=1e-3)


@pytest.mark.parametrize("align", ["shift", "homography"])
def test_any_metric_sees_only_aligned_pixels(align):
    moved, truth = PHOTO[..., 103:263, 202:362], PHOTO[..., 100:260, 200:360]  # ECC errs on a small crop
    scorer = Scorer(
        {"error": Measure(largest_error), "light": Measure(lambda image, _: image.min())}, align=align
    )
    moved, truth = (0.2 + 0.6 * image for image in (moved, truth))
    figures = scorer.figures(moved, truth)
    assert figures[f"error_{align}"][0] < 0.1 < largest_error(moved, truth)
    assert figures[f"light_{align}"][0] > 0.15  # no empty pixel


def test_a_run_records_its_methods_cost(run):
    assert run("evaluate", "batch_size=2") == 0
    cost, values = read_json("run/cost.json"), 3 * 168 * 170
    assert (cost["parameters"], cost["macs"], cost["shape"]) == (27, 9 * values, [3, 168, 170])
    assert 2 * 4 * values <= cost["peak_memory"] < 8 * 4 * values
    assert cost["seconds"] == float(read_csv("run/per_image.csv")[0]["seconds"])
    assert CALLS == [2, 1]
    assert run("evaluate", "count_cost=false", "resume=false") == 0
    assert "macs" not in read_json("run/cost.json")


def test_a_fourier_transform_has_its_usual_count():
    image = torch.zeros(3, 16, 32)
    cost = count_cost(lambda: torch.fft.irfft2(torch.fft.rfft2(image)))
    assert cost["macs"] == 3 * 2.5 * 512 * math.log2(512)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["metrics=[gsmd]"], "Did you mean gmsd?"),
        (["metrics=[lpips]"], "the metric lpips cannot be used: its weights are not in"),
        (["metrics=[brisque]"], "the metric brisque cannot be used: its weights are not in"),
        (["metrics=[torch.sub]"], "the metric sub cannot be used"),
        (["metrics=[gmsd]", "data.sharp=null"], "gmsd needs sharp images"),
        (["metrics=[ms_ssim]", "crop_border=5"], "needs 171 pixels a side, and it is 170x168"),
        (["channel=luma"], "rgb or y"),
    ],
)
def test_a_metric_that_cannot_run_says_so_before_the_method_does(arguments, cause, run, monkeypatch, capsys):
    def offline(*_, **__):
        raise URLError("no network")

    monkeypatch.setenv("TORCH_HOME", "empty")
    monkeypatch.setattr(torch.hub, "download_url_to_file", offline)
    assert run("evaluate", *arguments) == 1
    assert cause in capsys.readouterr().err
    assert not CALLS


def test_a_missing_extra_is_named(run, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "piq", None)
    assert run("evaluate", "metrics=[gmsd]") == 1
    assert "deblur-torch[metrics]" in capsys.readouterr().err


def test_a_pair_of_two_sizes_is_named_before_any_work(run, monkeypatch, capsys):
    write_image("sharp/b.png", PHOTO[..., :20, :30], overwrite=True)
    said = []
    monkeypatch.setattr(Dim, "forward", lambda _, image: said.append(capsys.readouterr().err) or image)
    assert run("evaluate") == 1
    assert "b failed: its images differ in size: the blurred one is 170x168, and the sharp 30x20" in said[0]
