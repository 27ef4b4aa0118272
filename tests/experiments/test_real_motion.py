"""Pairs from video, the training material, and the generated photos of in_the_wild."""

import pytest
import torch

import deblur_torch as dt
from deblur_torch.degradation import motion_kernel
from deblur_torch.experiments.datasets import real_motion
from deblur_torch.experiments.datasets.training import split, training_material, video_frames
from deblur_torch.experiments.scenes.wild import KINDS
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


def test_in_the_wild_makes_every_kind_and_scores_it(tmp_path):
    told = ["~pipeline", "+pipeline._target_=torch.nn.Identity", "data=bundled", "photos=1", "side=96"]
    metrics = run(tmp_path, "experiment=in_the_wild", *told)
    assert {key.split("=")[1] for key in metrics if key.startswith("worst_gain/")} == set(KINDS)
    assert metrics["gain"] == 0 and metrics["kept/kind=border"] == 1
    assert metrics["true_kernel_gain/kind=night"] > 1
