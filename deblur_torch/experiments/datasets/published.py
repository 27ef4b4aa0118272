"""The benchmark sets of the classical methods. Each is a folder under the data root."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scipy.io import loadmat
from torch import Tensor

from deblur_torch.experiments.datasets.layout import Source, files_by_name, partner
from deblur_torch.experiments.datasets.matching import files_matching, read_images
from deblur_torch.experiments.datasets.samples import Dataset, Entry
from deblur_torch.io import read_image, read_kernel, read_mask
from deblur_torch.io.tables import Row, read_table

_LEVIN = Source(
    "levin",
    "LevinEtalCVPR09Data, on Anat Levin's publications page; mirrored at github.com/rgbitx/image_deblur_code",
    "im05_flit01.mat or im01_ker01.mat, and so on, each holding x, y and f",
    ("Levin09blurdata",),
)
_KODAK = Source("kodak", "https://r0k.us/graphics/kodak/", "kodim01.png to kodim24.png")
_CLASSIC = Source(
    "classic",
    "the test sets of github.com/cszn/DnCNN and github.com/cszn/IRCNN",
    "Set12/{01,03,08}.png from DnCNN and Set3G/lena256.png from IRCNN",
)
_CLASSIC_FILES = {
    "cameraman256": "Set12/01.png",
    "lena256": "Set3G/lena256.png",
    "lena512": "Set12/08.png",
    "peppers256": "Set12/03.png",
}
_BSDS = Source(
    "bsds", "github.com/BIDS/BSDS500 (its data folder)", "images/train/*.jpg and groundTruth/train/*.mat"
)
_OBJECTS = Source(
    "objects",
    "it is not published, but data=composites makes its like from BSDS500 (github.com/BIDS/BSDS500)",
    "{blurred,sharp,mask,alpha}/NN.png, kernel/NN.npy and motion.csv (name, length, angle)",
)
_CUHK = Source(
    "cuhk",
    "Shi, Xu and Jia's blur detection set, https://www.cse.cuhk.edu.hk/~leojia/projects/dblurdetect/",
    "image/NAME.jpg and gt/NAME.png, white where blurred",
)
_LIVE = Source(
    "live",
    "LIVE release 2, https://live.ece.utexas.edu/research/quality/subjective.htm",
    "dmos.mat and gblur/img1.bmp to img174.bmp; or gblur/ and scores.csv (image, dmos)",
    ("databaserelease2",),
)
_LIVE_BLURS = slice(634, 808)  # of dmos.mat's 982 scores
# Model-labelled: the CUHK photos known to show a moving object on a sharp scene.
_CUHK_MOVING_OBJECTS = ("motion0004", "motion0009", "motion0083", "motion0089", "motion0109")


def _read_table(source: Source, root: str | Path, name: str, required: Sequence[str]) -> list[Row]:
    path = source.path(root, name)
    if not path.is_file():
        raise source.missing(path)
    return read_table(path, required)


def _sharp_images(files: dict[str, Path]) -> Dataset:
    return Dataset([Entry(name, partial(read_images, sharp=path)) for name, path in files.items()])


def kodak(root: str | Path) -> Dataset:
    """The 24 colour photos of the Kodak set.

    Args:
        root: the data root, which holds this set's folder.

    Returns:
        Samples with ``sharp``, (1, 3, H, W) in [0, 1].
    """
    return _sharp_images(_KODAK.files(root))


def classic(root: str | Path) -> Dataset:
    """Lena, peppers and the cameraman, in grey.

    They are the images of the folder itself, and those of DnCNN's Set12 and IRCNN's Set3G at any depth below.

    Args:
        root: the data root, which holds this set's folder.

    Returns:
        Samples with ``sharp``, (1, C, H, W) in [0, 1].
    """
    published = {
        name: path
        for name, file in _CLASSIC_FILES.items()
        for path in files_matching(_CLASSIC.path(root, "**", file)).values()
    }
    files = published | files_by_name(_CLASSIC.path(root))
    if not files:
        raise _CLASSIC.missing(_CLASSIC.path(root))
    return _sharp_images(files)


def levin(root: str | Path) -> Dataset:
    """The 32 captured camera shakes of Levin, Weiss, Durand and Freeman.

    Samples are called im01_ker01 to im04_ker08 under either naming of the files. The stored kernel is turned
    by 180 degrees into a convolution kernel. Blurred and sharp are offset by up to 4 pixels. ``sizeL.mat``,
    which the mirrors also hold, is no sample.

    Args:
        root: the data root, which holds this set's folder.

    Returns:
        Samples with ``blurred``, ``sharp``, ``kernel``, and ``pmp_kernel`` where it is present.
    """
    estimates = files_by_name(_LEVIN.path(root, "pmp_kernels"))

    def read(name: str, path: Path) -> dict[str, Tensor]:
        stored = loadmat(path)
        x, y, f = (
            torch.from_numpy(np.ascontiguousarray(stored[key], np.float32))[None, None] for key in "xyf"
        )
        tensors = {"blurred": y, "sharp": x, "kernel": f.flip(-2, -1) / f.sum()}
        if estimate := estimates.get(f"tvmpr_{name}_kernel"):
            tensors["pmp_kernel"] = read_kernel(estimate)
        return tensors

    def common_name(stem: str) -> str:
        original = re.fullmatch(r"im0([5-8])_flit(\d\d)", stem)
        return f"im0{int(original[1]) - 4}_ker{original[2]}" if original else stem

    stored = _LEVIN.files(root, suffixes=[".mat"])
    files = {common_name(stem): path for stem, path in stored.items() if stem != "sizeL"}
    return Dataset([Entry(name, partial(read, name, path)) for name, path in sorted(files.items())])


def bsds(root: str | Path, split: str = "train", outlines: bool = False) -> Dataset:
    """The photos of BSDS500 (Arbelaez, Maire, Fowlkes and Malik).

    Args:
        root: the data root, which holds this set's folder.
        split: ``train``, ``val`` or ``test``.
        outlines: whether to add ``segments``, (1, S, H, W) integers: for each of the S people who segmented
            the photo, the region that each pixel belongs to.

    Returns:
        Samples with ``sharp``, (1, 3, H, W) in [0, 1].
    """
    images = _BSDS.files(root, "images", split)
    if not outlines:
        return _sharp_images(images)
    drawings = _BSDS.files(root, "groundTruth", split, suffixes=[".mat"])

    def read(name: str) -> dict[str, Tensor]:
        subjects = loadmat(partner(drawings, name, _BSDS.path(root, "groundTruth", split)))["groundTruth"][0]
        segments = np.stack([subject["Segmentation"][0, 0] for subject in subjects]).astype(np.int16)
        return {"sharp": read_image(images[name]), "segments": torch.from_numpy(segments)[None]}

    return Dataset([Entry(name, partial(read, name)) for name in images])


def objects(root: str | Path) -> Dataset:
    """Synthetic composites of one moving object each. The set is not published.

    Args:
        root: the data root, which holds this set's folder.

    Returns:
        Samples with ``blurred``, ``sharp``, ``mask``, ``alpha`` and ``kernel``, and the labels ``length`` in
            pixels and ``angle`` in degrees.
    """

    def read(name: str) -> dict[str, Tensor]:
        paths = {role: _OBJECTS.path(root, role, f"{name}.png") for role in ("blurred", "sharp", "alpha")}
        return {
            **read_images(**paths),
            "mask": read_mask(_OBJECTS.path(root, "mask", f"{name}.png")),
            "kernel": read_kernel(_OBJECTS.path(root, "kernel", f"{name}.npy")),
        }

    labels = ("length", "angle")
    return Dataset(
        [
            Entry(row["name"], partial(read, row["name"]), {key: row.number(key) for key in labels})
            for row in _read_table(_OBJECTS, root, "motion.csv", ("name", *labels))
        ]
    )


def cuhk(root: str | Path) -> Dataset:
    """Real, partly blurred photos from Shi, Xu and Jia's blur detection set.

    Args:
        root: the data root, which holds this set's folder.

    Returns:
        Samples with ``blurred`` and ``mask``. The label ``kind`` is object (model-labelled), motion (the rest
            of the motion photos) or defocus.
    """
    images, masks = _CUHK.files(root, "image"), _CUHK.files(root, "gt")

    def read(name: str) -> dict[str, Tensor]:
        mask = read_mask(partner(masks, name, _CUHK.path(root, "gt")))
        return {"blurred": read_image(images[name]), "mask": mask}

    def kind(name: str) -> str:
        return (
            "object" if name in _CUHK_MOVING_OBJECTS else "motion" if name.startswith("motion") else "defocus"
        )

    return Dataset([Entry(name, partial(read, name), {"kind": kind(name)}) for name in images])


def _live_release(root: str | Path) -> dict[str, dict[str, float]]:
    """The labels of each distorted image, from the release's dmos.mat and gblur/info.txt."""
    path, info = _LIVE.path(root, "dmos.mat"), _LIVE.path(root, "gblur", "info.txt")
    stored = loadmat(path, squeeze_me=True)
    if any(np.shape(stored.get(key)) != (982,) for key in ("dmos", "orgs")):
        raise ValueError(f"{path}: must hold dmos and orgs with 982 values each, as in LIVE release 2")
    lines = info.read_text("latin-1") if info.is_file() else ""
    sigmas = dict(re.findall(r"(img\d+\.bmp)[ \t]+(\d*\.?\d+)", lines))
    labels = {}
    for index, dmos in enumerate(stored["dmos"][_LIVE_BLURS]):
        name = f"img{index + 1}.bmp"
        if not stored["orgs"][_LIVE_BLURS][index]:
            labels[name] = {"dmos": float(dmos)} | ({"sigma": float(sigmas[name])} if name in sigmas else {})
    return labels


def live(root: str | Path) -> Dataset:
    """The Gaussian blurs of the LIVE image quality database, release 2.

    The labels come from scores.csv if there is one, else from the release's own files. Its 29 undistorted
    references are left out, which leaves 145 of 174 images.

    Args:
        root: the data root, which holds this set's folder.

    Returns:
        Samples with ``blurred`` and the label ``dmos`` (higher is worse), and ``sigma`` and ``cpbd`` where
            the files give them.
    """
    if _LIVE.path(root, "dmos.mat").is_file() and not _LIVE.path(root, "scores.csv").is_file():
        images = list(_live_release(root).items())
    else:
        images = [
            (row["image"], {key: row.number(key) for key in ("dmos", "sigma", "cpbd") if row.get(key)})
            for row in _read_table(_LIVE, root, "scores.csv", ("image", "dmos"))
        ]
    folder = _LIVE.path(root, "gblur")
    return Dataset(
        [Entry(Path(name).stem, partial(read_images, blurred=folder / name), known) for name, known in images]
    )
