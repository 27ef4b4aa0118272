"""The protocols against closed forms and NumPy, and each benchmark from its command to its metrics."""

import math

import numpy as np
import pytest
import scipy.io
import torch
from scipy import ndimage
from skimage import data
from skimage.color import rgb2ycbcr
from skimage.metrics import structural_similarity
from skimage.transform import ProjectiveTransform, warp

from deblur_torch.experiments.benchmarks import protocols
from deblur_torch.experiments.datasets import Batch, cameras
from deblur_torch.experiments.launch import main
from deblur_torch.io import write_image
from deblur_torch.pipelines import Restoration
from tests.experiments.toy import read_csv, read_events, read_metrics

PHOTO = torch.from_numpy(data.astronaut() // 2 + 40).permute(2, 0, 1)[None] / 255
SHARP = PHOTO[..., 60:200, 150:300]
HALF_ERROR_DB = 20 * math.log10(2)


def darken(image):
    """A pipeline that takes two grey levels off."""
    nothing = torch.zeros_like(image[:, :1])
    return Restoration(image - 2 / 255, nothing, nothing, [], ["sharp"] * len(image))


def run(root, experiment, files, *arguments):
    for name, image in files.items():
        write_image(root / name, image)
    (root / "pipeline").mkdir()
    (root / "pipeline/darken.yaml").write_text(f"_target_: {__name__}.darken\n_partial_: true\n")
    places = [f"data_root={root}", f"hydra.run.dir={root / 'run'}", "--config-dir", str(root)]
    assert main([f"experiment={experiment}", "pipeline=darken", *arguments, *places]) == 0
    return read_metrics(root / "run")


def figures(protocol, image, **tensors):
    return {key: value.item() for key, value in protocol(image, Batch(["a"], tensors, {})).items()}


def decibels(error):
    return -10 * np.log10(np.mean(np.square(error)))


def test_real_motion_scores_the_mask_and_the_frame(tmp_path):
    mask = torch.zeros_like(SHARP[:, :1])
    mask[..., :14, :] = 1  # a tenth of the frame
    cases = {"a": (SHARP + 4 / 255 * mask, mask), "b": (SHARP + 4 / 255, 0 * mask)}
    files = {
        f"real_motion/moving_camera/{role}/{name}.png": image
        for name, (blurred, region) in cases.items()
        for role, image in (("blurred", blurred), ("mask", region), ("sharp", SHARP))
    }
    metrics = run(tmp_path, "real_motion", files, "data.subset=moving_camera")
    worst = 10 * math.log10(0.1 * 16 / 4)
    assert metrics["region_gain"] == pytest.approx(HALF_ERROR_DB, abs=1e-3)  # b has no region
    assert 0.99 < metrics["region_ssim"] < 1 and 0.99 < metrics["ssim"] < 1
    assert metrics["worst_frame_gain"] == pytest.approx(worst, abs=1e-3)
    assert metrics["frame_gain"] == pytest.approx((worst + HALF_ERROR_DB) / 2, abs=1e-3)
    assert [row["name"] for row in read_csv(tmp_path, "run/per_image.csv")] == ["a", "b"]
    assert {"Example a/1 input", "Example a/2 map"} <= set(read_events(tmp_path / "run").Tags()["images"])


@pytest.mark.parametrize(
    ("experiment", "blurred", "sharp", "more"),
    [
        ("gopro", "test/s/blur/1.png", "test/s/sharp/1.png", "matlab_ssim"),
        ("hide", "test/test-long-shot/1.png", "GT/1.png", "psnr/depth=long-shot"),
        ("dpdd", "test_c/source/2.png", "test_c/target/1.png", "mae"),
        ("koehler", "Blurry1_1.png", "GroundTruth1.png", "worst_gain"),
        ("lai", "uniform/text_01_kernel_01.png", "ground_truth/text_01.png", "psnr/category=text"),
        ("reloblur", "test/s/0/0_blur.png", "test/s/0/0_sharp.png", "aligned_psnr"),
    ],
)
def test_halving_the_error_gains_six_decibels(experiment, blurred, sharp, more, tmp_path):
    files = {f"{experiment}/{blurred}": SHARP + 4 / 255, f"{experiment}/{sharp}": SHARP}
    metrics = run(tmp_path, experiment, files)
    peak = 255 * 255 / 219 if experiment == "lai" else 255
    assert metrics["input_psnr"] == pytest.approx(20 * math.log10(peak / 4), abs=0.01)
    assert metrics["gain"] == metrics["worst_gain"] == pytest.approx(HALF_ERROR_DB, abs=0.01)
    assert more in metrics


def test_koehler_with_one_truth_forgives_whole_pixels_up_to_its_border():
    moved = PHOTO[..., 60 + 60 : 200 + 60, 150 - 33 : 300 - 33] + 0.01
    assert figures(protocols.koehler, moved, sharp=SHARP)["psnr"] == pytest.approx(40, abs=0.01)


def test_koehler_with_frames_takes_the_best_luma_psnr_after_gain_and_shift(tmp_path):
    frames = np.random.default_rng(0).integers(0, 256, (24, 30, 3, 3), np.uint8)
    truth = frames[..., 2] / 255
    image = np.round(np.roll(truth, (3, -5), (0, 1)) * 200 + frames[..., 0] / 10) / 255
    (tmp_path / "koehler").mkdir()
    scipy.io.savemat(tmp_path / "koehler/GroundTruth2_1.mat", {"GroundTruth": frames})
    metrics = run(tmp_path, "koehler", {"koehler/Blurry2_1.png": torch.from_numpy(image).permute(2, 0, 1)})
    error = np.zeros_like(truth)
    error[:-3, 5:] = (image * np.sum(image * truth) / np.sum(image**2))[3:, :-5] - truth[:-3, 5:]
    assert metrics["input_psnr"] == pytest.approx(decibels(error @ [0.299, 0.587, 0.114]), abs=1e-3)


def test_realblur_forgives_gain_and_a_homography_but_not_noise(tmp_path):
    scene = ndimage.gaussian_filter(PHOTO[0].permute(1, 2, 0).numpy(), (1.5, 1.5, 0))[60:, 150:]
    matrix = np.array([[1.01, 0.01, 4.0], [-0.005, 0.99, 3.0], [5e-5, 0, 1]])
    moved = 0.8 * warp(scene, ProjectiveTransform(matrix), output_shape=(80, 90), order=3)
    moved, truth = (torch.from_numpy(array).permute(2, 0, 1)[None] for array in (moved, scene[:80, :90]))
    noise = 0.02 * torch.randn(truth.shape, generator=torch.Generator().manual_seed(0))
    files = {"RealBlur_J/input/a.png": moved, "RealBlur_J/target/a.png": truth + noise}
    gain = float((moved * truth).sum() / moved.square().sum())
    expected = decibels(np.hypot(0.02, (0.8 * gain - 1) * truth.numpy()))
    assert figures(protocols.plain, moved, sharp=truth)["psnr"] < 22
    assert run(tmp_path, "realblur", files)["input_psnr"] == pytest.approx(expected, abs=0.15)
    assert figures(protocols.realblur, moved[:, :1], sharp=truth[:, :1])["ssim"] > 0.98
    with pytest.raises(ValueError, match="no homography"):
        figures(protocols.realblur, torch.zeros_like(truth), sharp=truth)


def test_cameras_gives_each_set_its_aligned_and_its_unaligned_gain(tmp_path):
    noise = 0.02 * torch.randn(SHARP.shape, generator=torch.Generator().manual_seed(0))
    blurred = {"moved": 0.9 * PHOTO[..., 62:202, 149:299], "still": SHARP + 4 / 255}
    files = {f"mine/{name}/blurred/1.png": image for name, image in blurred.items()}
    files |= {"mine/moved/sharp/1.png": SHARP + noise, "mine/still/sharp/1.png": SHARP}
    metrics = run(tmp_path, "cameras", files, f"data.root={tmp_path}/mine")
    assert metrics["gain/set=still"] == pytest.approx(HALF_ERROR_DB, abs=0.01)
    assert metrics["aligned_psnr/set=moved"] == pytest.approx(decibels(0.02), abs=0.7)
    assert metrics["psnr/set=moved"] < 25
    assert metrics["worst_aligned_gain"] == metrics["aligned_gain/set=moved"]
    assert [entry.name for entry in cameras(tmp_path / "mine/still").entries] == ["still-1"]
    with pytest.raises(ValueError, match="Did you mean moved"):
        cameras(tmp_path / "mine", ["move"])


def test_gopro_has_the_aligned_figure_where_there_is_one():
    moved = PHOTO[..., 62:202, 149:299]
    found = figures(protocols.gopro, moved, sharp=SHARP)
    assert found["aligned_psnr"] > found["psnr"] + 15
    assert math.isnan(figures(protocols.gopro, 0 * moved, sharp=SHARP)["aligned_psnr"])


def test_reloblur_scores_the_mask_alone():
    truth, mask = SHARP[..., :60, :60], torch.zeros(1, 1, 60, 60)
    mask[..., :20, :] = 1
    image = truth.clone()
    image[..., 30:, :] += 10 / 255
    found = figures(protocols.reloblur, image, sharp=truth, mask=mask)
    assert found["psnr"] == pytest.approx(decibels(10 / 255 / math.sqrt(2)), abs=1e-3)
    assert found["region_psnr"] > 100
    assert found["region_ssim"] == pytest.approx(1, abs=1e-4)
    assert found["ssim"] < 0.999


def test_lai_halves_a_large_image_before_its_ssim():
    truth = PHOTO[..., :420, :430]
    noise = torch.randint(-3, 4, truth.shape, generator=torch.Generator().manual_seed(0)) / 255
    found = figures(protocols.lai, (truth + noise).roll((2, -7), (2, 3)), sharp=truth)
    lumas = [
        rgb2ycbcr(x[0].permute(1, 2, 0).numpy())[15:-15, 15:-15, 0] / 255 for x in (truth + noise, truth)
    ]
    halves = [luma.reshape(195, 2, 200, 2).mean((1, 3)) for luma in lumas]
    expected = structural_similarity(
        *halves, data_range=1, gaussian_weights=True, use_sample_covariance=False
    )
    assert found == pytest.approx({"psnr": decibels(lumas[0] - lumas[1]), "ssim": expected}, rel=1e-4)
