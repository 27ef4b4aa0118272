import math

import pytest
import torch

from deblur_torch.experiments.benchmarks.frames import flicker
from deblur_torch.experiments.datasets import Dataset, Entry, dvd, gopro_sequences
from deblur_torch.experiments.launch import main
from deblur_torch.experiments.scenes.bursts import exposed_videos, hand_held
from deblur_torch.io import write_image
from deblur_torch.metrics import psnr
from tests.bursts import SCENE, film, view
from tests.experiments.toy import read_metrics
from tests.samples import photo


def darken(frames, levels, mode=None):
    return frames - levels / 255


def write_sequence(folder, blurred, sharp, count, suffix="png"):
    """Frame n has the grey level 10 n, and its blurred copy 4 more."""
    for number in range(1, count + 1):
        for role, level in ((blurred, 10 * number + 4), (sharp, 10 * number)):
            write_image(folder / role / f"{number:05}.{suffix}", torch.full((1, 3, 8, 8), level / 255))


def test_the_published_layouts_are_read_in_runs_that_stay_within_a_sequence(tmp_path):
    for name, count in (("GOPR0384_11_00", 7), ("GOPR0385_11_01", 2)):
        write_sequence(tmp_path / "GOPRO_Large/test" / name, "blur", "sharp", count)
    levels = [
        (25.5 * run["sharp"][0, :, 0, 0, 0]).round().tolist() for run in gopro_sequences(tmp_path, frames=3)
    ]
    assert levels == [[1, 2, 3], [4, 5, 6, 7], [1, 2]]
    for name in ("IMG_0030", "IMG_0034"):
        write_sequence(
            tmp_path / "DeepVideoDeblurring_Dataset/quantitative_datasets" / name, "input", "GT", 2, "jpg"
        )
    assert [dvd(tmp_path, split)[0].labels["sequence"] for split in ("test", "train")] == [
        "IMG_0030",
        "IMG_0034",
    ]
    with pytest.raises(FileNotFoundError, match="quantitative_datasets"):
        dvd(tmp_path / "GOPRO_Large")


def test_a_bursts_flow_takes_each_sharp_frame_to_the_next():
    burst = hand_held(Dataset([Entry("a", lambda: {"sharp": SCENE})]), 3, (96, 112))[0]
    sharp, flow = burst["sharp"][0], burst["flow"][0]
    assert flicker(sharp, flow) < 0.15 * flicker(sharp, 0 * flow)
    assert psnr(burst["blurred"][0], sharp).max() < 30


def test_a_video_gives_the_run_that_moves_and_has_no_cut(tmp_path):
    pytest.importorskip("av"), pytest.importorskip("cv2")
    still = [view(photo("coffee", 200), 40, 40)] * 5
    film(tmp_path / "a.mkv", torch.cat([*still, *(view(SCENE, 5 * step, 40) for step in range(5))]))
    run = exposed_videos(tmp_path, runs=1, frames=2, size=(64, 64), noise=0)[0]
    assert run["blurred"].shape == (1, 2, 3, 64, 64)
    assert run["flow"][0, 0, 0].median() == pytest.approx(-10, abs=0.2)
    streaked = torch.nn.functional.avg_pool2d(run["sharp"][0] ** 2.2, (1, 11), 1) ** (1 / 2.2)
    assert psnr(run["blurred"][0, ..., 5:-5], streaked).min() > 35


def test_the_gain_is_over_the_frames_restored_alone(tmp_path):
    write_sequence(tmp_path / "gopro/test/a", "blur", "sharp", 3)
    for group, levels in (("pipeline", 2), ("frames", 3)):
        (tmp_path / group).mkdir()
        text = f"_target_: {__name__}.darken\n_partial_: true\nlevels: {levels}\n"
        (tmp_path / group / "darken.yaml").write_text(text)
    places = [f"data_root={tmp_path}", f"hydra.run.dir={tmp_path / 'run'}", "--config-dir", str(tmp_path)]
    assert (
        main(["experiment=frames", "data=gopro_sequences", "pipeline=darken", "frames=darken", *places]) == 0
    )
    metrics = read_metrics(tmp_path / "run")
    assert [metrics["gain"], metrics["worst_gain"]] == pytest.approx([20 * math.log10(2)] * 2, abs=0.01)
