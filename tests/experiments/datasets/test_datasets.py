import numpy as np
import pytest
import scipy.io
import scipy.ndimage
import skimage.data
import torch

from deblur_torch.experiments import datasets
from deblur_torch.io import write_image
from deblur_torch.ops import convolve
from tests.experiments.toy import write_photos

SETS = "levin kodak classic bsds objects cuhk live real_motion gopro hide realblur reloblur koehler lai dpdd"


@pytest.mark.parametrize("name", SETS.split())
def test_a_missing_set_says_where_to_get_it_and_how_to_lay_it_out(name, tmp_path):
    with pytest.raises(FileNotFoundError, match=rf"(?s)Get it: .*(github|https).*ROOT/{name}/.*DEBLUR_DATA"):
        getattr(datasets, name)(tmp_path)


@pytest.mark.parametrize("stem", ["im06_flit03", "im02_ker03"])
def test_levin_gives_convolution_kernels_under_either_naming(stem, tmp_path):
    random = np.random.default_rng(0)
    x, f = random.random((12, 12)), random.dirichlet(np.ones(9)).reshape(3, 3)
    write_image(tmp_path / "levin/pmp_kernels/tvmpr_im02_ker03_kernel.png", torch.ones(5, 5))
    scipy.io.savemat(
        tmp_path / f"levin/{stem}.mat", {"x": x, "f": f, "y": scipy.ndimage.correlate(x, f, mode="mirror")}
    )
    scipy.io.savemat(tmp_path / "levin/sizeL.mat", {"sizeL": np.ones((8, 2))})
    (sample,) = datasets.levin(tmp_path)
    assert sample.name == "im02_ker03"
    torch.testing.assert_close(convolve(sample["sharp"], sample["kernel"]), sample["blurred"])
    torch.testing.assert_close(sample["pmp_kernel"], torch.full((1, 1, 5, 5), 1 / 25))


def test_bsds_stacks_its_subjects_outlines(tmp_path):
    write_photos(tmp_path / "bsds/images/train", ["7"])
    subjects = np.empty((1, 2), object)
    subjects[0] = [{"Segmentation": np.full((16, 16), label, np.uint16)} for label in (1, 2)]
    (tmp_path / "bsds/groundTruth/train").mkdir(parents=True)
    scipy.io.savemat(tmp_path / "bsds/groundTruth/train/7.mat", {"groundTruth": subjects})
    assert datasets.bsds(tmp_path, outlines=True)[0]["segments"][0, :, 0, 0].tolist() == [1, 2]


def test_labelled_sets_carry_their_labels(tmp_path):
    for folder in ("blurred", "sharp", "mask", "alpha"):
        write_photos(tmp_path / "objects" / folder, ["01"])
    (tmp_path / "objects/kernel").mkdir()
    np.save(tmp_path / "objects/kernel/01.npy", np.ones((3, 3)))
    (tmp_path / "objects/motion.csv").write_text("name,length,angle\n01,13.1,-8.4\n")
    sample = datasets.objects(tmp_path)[0]
    assert (sample.name, sample.labels) == ("01", {"length": 13.1, "angle": -8.4})
    assert (sample["kernel"].shape, sample["mask"].shape) == ((1, 1, 3, 3), (1, 1, 16, 16))

    write_photos(tmp_path / "live/gblur", ["img1"])
    (tmp_path / "live/scores.csv").write_text("image,dmos\nimg1.png,40.5\n")
    assert datasets.live(tmp_path)[0].labels == {"dmos": 40.5}

    for folder in ("image", "gt"):
        write_photos(tmp_path / "cuhk" / folder, ["motion0004", "motion0126", "out_of_focus0011"])
    assert [sample.labels["kind"] for sample in datasets.cuhk(tmp_path)] == ["object", "motion", "defocus"]


def test_bundled_photos_are_scikit_images():
    expected = torch.from_numpy(skimage.data.camera()[252:260, 252:260]) / 255
    torch.testing.assert_close(datasets.bundled(["camera"], crop=8)[0]["sharp"][0, 0], expected)
    assert [sample["sharp"].shape[-2:] for sample in datasets.bundled(crop=8)] == [(8, 8)] * 6
    with pytest.raises(ValueError, match="astronaut"):
        datasets.bundled(["lena"])


def test_a_folder_is_matched_by_stem_in_natural_order(tmp_path):
    write_photos(tmp_path / "blurred", ["img10", "img2"])
    (tmp_path / "blurred/notes.txt").write_text("not a photo")
    write_image(tmp_path / "sharp/img2.JPG", torch.zeros(3, 16, 20))
    (tmp_path / "kernel.txt").write_text("1 3")
    data = datasets.folder(tmp_path / "sharp", tmp_path / "blurred", kernel=tmp_path / "kernel.txt")
    assert [entry.name for entry in data.entries] == ["img2", "img10"]
    assert data[0]["sharp"].max() == 0
    assert data[0]["kernel"].flatten().tolist() == [0.25, 0.75]
    with pytest.raises(FileNotFoundError, match="no file called img10"):
        data[1]


def test_files_that_share_a_stem_stay_apart(tmp_path):
    for name in ("a.png", "a.jpg"):
        write_image(tmp_path / name, torch.zeros(4, 4))
    assert [sample.name for sample in datasets.folder(blurred=tmp_path)] == ["a.jpg", "a.png"]
