import pytest
import torch
from skimage import data

from deblur_torch.experiments.launch import main
from deblur_torch.io import write_image
from tests.experiments.toy import read_metrics

PHOTO = torch.from_numpy(data.camera()) / 255


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Two nested pairs that are offset by (2, 3) pixels, through a deconvolver that changes nothing."""
    monkeypatch.chdir(tmp_path)
    for top, scene in ((100, "a"), (150, "b")):
        write_image(f"test/{scene}/blur/1.png", PHOTO[top + 2 : top + 66, 203:267])
        write_image(f"test/{scene}/sharp/1.png", PHOTO[top : top + 64, 200:264])
    (tmp_path / "delta.txt").write_text("1")
    pairs = ["data.sharp=test/*/sharp", "data.blurred=test/*/blur", "data.kernel=delta.txt"]
    fixed = ["experiment=evaluate", "deconvolver=inverse", "hydra.run.dir=run", "log_images=0"]
    return lambda *arguments: main([*fixed, *pairs, *arguments])


@pytest.mark.parametrize(
    ("align", "low", "high"), [("null", 0, 20), ("shift", 80, 121), ("homography", 27, 80)]
)
def test_pairs_from_globs_are_aligned_before_they_are_scored(align, low, high, run):
    assert run(f"align={align}") == 0
    assert low < read_metrics("run")["psnr"] < high


def test_an_unknown_alignment_is_refused(run, capsys):
    assert run("align=affine") != 0
    assert "shift or homography" in capsys.readouterr().err


def test_keys_that_the_data_make_pointless_are_noted_once(run, capsys):
    assert run("noise=0.05", "blur.size=9", "kernel_estimator=thesis") == 0
    notes = [line.split(":")[0] for line in capsys.readouterr().err.splitlines() if "no effect" in line]
    assert notes == [f"{key} has no effect" for key in ("blur", "noise", "kernel_estimator")]


def test_noise_on_sharp_images_is_not_noted(run, capsys):
    assert run("noise=0.05", "data.blurred=null") == 0
    assert "no effect" not in capsys.readouterr().err
