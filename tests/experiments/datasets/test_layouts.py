"""Miniature copies of the published trees. Each image is flat, and its level says which file it is."""

import numpy as np
import pytest
import scipy.io
import torch

from deblur_torch.experiments import datasets
from deblur_torch.io import write_image


def plant(root, files):
    for name, level in files.items():
        write_image(root / name, torch.full((3, 4, 4), level / 255))


def levels(data, *roles):
    roles = roles or ("blurred", "sharp")
    return {sample.name: [round(255 * sample[role].max().item()) for role in roles] for sample in data}


def test_gopro_keeps_sequences_and_splits_apart(tmp_path):
    for offset, sequence in ((0, "test/A"), (10, "test/B"), (20, "train/C")):
        folders = {"blur": 1, "blur_gamma": 2, "sharp": 3}
        plant(
            tmp_path / "GOPRO_Large" / sequence, {f"{key}/001.png": offset + n for key, n in folders.items()}
        )
    assert levels(datasets.gopro(tmp_path)) == {"A-001": [1, 3], "B-001": [11, 13]}
    assert levels(datasets.gopro(tmp_path / "GOPRO_Large", "train", gamma=True)) == {"C-001": [22, 23]}


@pytest.mark.parametrize(
    ("load", "blurred", "sharp"),
    [
        (datasets.gopro, "GoPro/test/input", "GoPro/test/target"),
        (datasets.gopro, "test/GoPro/input", "test/GoPro/target"),
        (datasets.gopro, "GOPRO/test/blur", "GOPRO/test/sharp"),
        (datasets.gopro, "gopro/blurred", "gopro/sharp"),
        (datasets.hide, "HIDE/input", "HIDE/target"),
        (datasets.realblur, "test/RealBlur_J/input", "test/RealBlur_J/target"),
    ],
)
def test_flat_test_copies_are_read_and_never_serve_for_training(load, blurred, sharp, tmp_path):
    plant(tmp_path, {f"{blurred}/a.png": 1, f"{sharp}/a.png": 2})
    assert levels(load(tmp_path)) == {"a": [1, 2]}
    with pytest.raises(FileNotFoundError, match="train"):
        load(tmp_path, split="train")


def test_hide_shares_one_truth_folder(tmp_path):
    blurred = {"test/test-close-ups/a.MP4.png": 1, "test/test-long-shot/b.MP4.png": 2, "train/c.MP4.png": 3}
    plant(tmp_path / "HIDE_dataset", blurred | {f"GT/{name}.MP4.png": ord(name) for name in "abc"})
    data = datasets.hide(tmp_path)
    assert levels(data) == {"a.MP4": [1, 97], "b.MP4": [2, 98]}
    assert [entry.labels["depth"] for entry in data.entries] == ["close-ups", "long-shot"]
    assert levels(datasets.hide(tmp_path, "train")) == {"c.MP4": [3, 99]}


def test_realblur_reads_the_pairs_of_its_list(tmp_path):
    top = "RealBlur-R_BM3D_ECC_IMCORR_centroid_itensity_ref"
    for scene in (1, 2, 3):
        plant(
            tmp_path / "RealBlur" / top / f"scene{scene}",
            {"blur/blur_7.png": scene, "gt/gt_7.png": 9 * scene},
        )
    listing = tmp_path / "RealBlur/RealBlur_R_test_list.txt"
    lines = [f"{top}/scene{n}/gt/gt_7.png {top}/scene{n}/blur/blur_7.png\r\n" for n in (3, 1)]
    listing.write_text("".join(lines) + "\n")
    assert levels(datasets.realblur(tmp_path, "R")) == {"scene3-blur_7": [3, 27], "scene1-blur_7": [1, 9]}
    listing.write_text("one.png\n")
    with pytest.raises(ValueError, match="line 1"):
        datasets.realblur(tmp_path, "R")
    with pytest.raises(ValueError, match="J or R"):
        datasets.realblur(tmp_path, "Tele")


def test_reloblur_finds_masks_in_their_own_tree(tmp_path, caplog):
    for n in (1, 2):
        plant(tmp_path / f"ReLoBlur/dataset/test/s{n}/00", {"00_blur.png": n, "00_sharp.png": 10 * n})
    assert "mask" not in datasets.reloblur(tmp_path)[0]
    assert "no region metrics" in caplog.text
    plant(tmp_path / "ReLoBlur/masks/test", {"s1/00/00.png": 0, "s2/00/00.png": 40})
    found = levels(datasets.reloblur(tmp_path), "blurred", "sharp", "mask")
    assert found == {"s1-00-00_blur": [1, 10, 0], "s2-00-00_blur": [2, 20, 255]}


def test_dpdd_pairs_its_differently_named_shots_in_order(tmp_path):
    folder = tmp_path / "dd_dp_dataset_canon/test_c"
    plant(folder, {"source/1P0A17.png": 1, "target/1P0A16.png": 2, "source/1P0A20.png": 3})
    with pytest.raises(ValueError, match="source holds 2 images and target 1"):
        datasets.dpdd(tmp_path)
    plant(folder, {"target/1P0A21.png": 4})
    assert levels(datasets.dpdd(tmp_path)) == {"1P0A17": [1, 2], "1P0A20": [3, 4]}


def test_lai_shares_each_truth_among_its_blurs(tmp_path):
    files = {
        "ground_truth/text_01.png": 9,
        "uniform/text_01_kernel_04.png": 1,
        "nonuniform/text_01_gyro_02.png": 2,
    }
    plant(tmp_path / "Lai/synthetic_dataset", files)
    plant(tmp_path / "Lai/real_dataset", {"boat.png": 3})
    assert levels(datasets.lai(tmp_path)) == {"text_01_kernel_04": [1, 9]}
    assert levels(datasets.lai(tmp_path, "nonuniform")) == {"text_01_gyro_02": [2, 9]}
    assert levels(datasets.lai(tmp_path, "real"), "blurred") == {"boat": [3]}
    assert datasets.lai(tmp_path)[0].labels == {"category": "text"}


def test_koehler_prefers_the_published_frames_and_skips_the_missing_one(tmp_path):
    plant(tmp_path / "koehler", {"BlurryImages/Blurry1_3.png": 1, "GroundTruth1.png": 2})
    assert levels(datasets.koehler(tmp_path)) == {"Blurry1_3": [1, 2]}
    frames = np.broadcast_to(np.arange(1, 200, dtype=np.uint8), (4, 5, 3, 199))
    scipy.io.savemat(tmp_path / "koehler/GroundTruth1_3.mat", {"GroundTruth": frames})
    (sample,) = datasets.koehler(tmp_path)
    assert sample["frames"].shape == (1, 197, 3, 4, 5)
    assert sample["frames"][0, 28:30, 0, 0, 0].tolist() == [29, 31]
    assert sample.labels == {"motif": 1, "shake": 3, "truth": "frames"}


def test_classic_takes_its_names_from_the_published_sets(tmp_path):
    plant(tmp_path / "classic/DnCNN/testsets/Set12", {f"0{n}.png": n for n in (1, 2, 3, 8)})
    plant(tmp_path / "classic/Set3G", {"lena256.png": 20, "house.png": 21})
    expected = {"cameraman256": [1], "lena256": [20], "lena512": [8], "peppers256": [3]}
    assert levels(datasets.classic(tmp_path), "sharp") == expected


def test_live_is_read_as_released(tmp_path):
    home = tmp_path / "databaserelease2"
    plant(home / "gblur", {"img2.bmp": 7})
    is_reference = np.zeros((1, 982))
    is_reference[0, 634 + 145 : 808] = 1
    scipy.io.savemat(home / "dmos.mat", {"dmos": np.arange(1.0, 983)[None], "orgs": is_reference})
    (home / "gblur/info.txt").write_bytes(b"caps.bmp img12.bmp 3.5\r\rbikes.bmp img2.bmp 0.906218\r\r")
    data = datasets.live(tmp_path)
    assert len(data) == 145
    assert data[1].labels == {"dmos": 636, "sigma": 0.906218}
    assert levels(data.part(1, 2), "blurred") == {"img2": [7]}


@pytest.mark.parametrize(
    "text",
    ["Image;DMOS;Sigma\nimg1.png;40,5;\n", "image\tdmos\nimg1.png\t40.5\n", "image, dmos\nimg1.png, 40.5\n"],
)
def test_scores_are_read_in_any_spelling(text, tmp_path):
    (tmp_path / "live").mkdir()
    (tmp_path / "live/scores.csv").write_text(text)
    assert datasets.live(tmp_path).entries[0].labels == {"dmos": 40.5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [("name,length\n01,3\n", "no column 'angle'"), ("name,length,angle\n01,x,3\n", "line 2")],
)
def test_a_bad_table_is_refused_with_its_cause(text, cause, tmp_path):
    (tmp_path / "objects").mkdir()
    (tmp_path / "objects/motion.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        datasets.objects(tmp_path)


@pytest.mark.parametrize(
    ("blurred", "sharp", "files"),
    [
        ("test/*/blur", "test/*/sharp", ("test/{}/blur/1.png", "test/{}/sharp/1.png")),
        ("test", "test", ("test/{}/blur/1.png", "test/{}/sharp/1.png")),
        ("in", "out", ("in/{}/1.png", "out/{}/1.png")),
        ("in", "out", ("in/{}_blur.png", "out/{}_GT.png")),
        ("all", "all", ("all/{}_blur.png", "all/{}_gt.png")),
        ("all", "all", ("all/{}.png", "all/gt-{}.png")),
        ("**/*_x.png", "**/*_y.png", ("deep/er/{}_x.png", "deep/er/{}_y.png")),
        ("*/before.png", "*/after.png", ("{}/before.png", "{}/after.png")),
        ("set [1]/*/a", "set [1]/*/b", ("set [1]/{}/a/1.png", "set [1]/{}/b/1.png")),
    ],
)
def test_a_folder_pairs_nested_and_tagged_names(blurred, sharp, files, tmp_path):
    plant(tmp_path, {file.format(f"s{n}"): n + 10 * role for n in (1, 2) for role, file in enumerate(files)})
    found = levels(datasets.folder(blurred=tmp_path / blurred, sharp=tmp_path / sharp))
    assert list(found.values()) == [[1, 11], [2, 12]]


def test_a_folder_never_guesses_a_partner(tmp_path):
    plant(tmp_path, {"in/a_blur.png": 1, "out/a_gt.png": 2, "out/a_sharp.png": 3})
    with pytest.raises(ValueError, match=r"both .*a_gt.png and .*a_sharp.png"):
        datasets.folder(tmp_path / "out", tmp_path / "in")[0]
    with pytest.raises(FileNotFoundError, match=r"holds no images \(data.sharp\)"):
        datasets.folder(tmp_path / "*/typo", tmp_path / "in")
