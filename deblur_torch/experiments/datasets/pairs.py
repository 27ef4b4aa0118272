"""The sets of blurred and sharp pairs on which networks are compared, in the layouts that they come in."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from torch import Tensor

from deblur_torch.experiments.datasets.layout import Source, check_choice, files_by_name
from deblur_torch.experiments.datasets.matching import matched, read_images
from deblur_torch.experiments.datasets.samples import Dataset, Entry
from deblur_torch.experiments.names import choices_for
from deblur_torch.io import read_image

log = logging.getLogger(__name__)

_REAL_MOTION = Source(
    "real_motion",
    "it is not published, but experiment=make_pairs makes its like from video (https://davischallenge.org)",
    "{still_camera,moving_camera}/{blurred,sharp,mask}/NAME.png",
)
_GOPRO = Source(
    "gopro",
    "GOPRO_Large.zip at https://seungjunnah.github.io/Datasets/gopro.html",
    "{train,test}/SEQUENCE/{blur,sharp}/*.png, or {train,test}/{input,target}/*.png",
    ("GOPRO_Large",),
)
_HIDE = Source(
    "hide",
    "HIDE_dataset.zip at github.com/joanshen0508/HA_deblur",
    "GT/*.png, train/*.png and test/{test-close-ups,test-long-shot}/*.png, or test/{input,target}/*.png",
    ("HIDE_dataset",),
)
_REALBLUR = Source(
    "realblur",
    "RealBlur.tar.gz at github.com/rimchang/RealBlur",
    "RealBlur_J_test_list.txt and so on, beside the folders that those lists name",
)
_RELOBLUR = Source(
    "reloblur",
    "the images and the local blur masks at github.com/LeiaLi/ReLoBlur",
    "dataset/{train,test}/SCENE/NN/NN_{blur,sharp}.png and masks/{train,test}/SCENE/NN/NN.png",
    ("ReLoBlur_dataset",),
)
_DPDD = Source(
    "dpdd",
    "dd_dp_dataset_canon.zip at github.com/Abdullah-Abuolaim/defocus-deblurring-dual-pixel",
    "{train,val,test}_c/{source,target}/*.png",
    ("dd_dp_dataset_canon", "dd_dp_dataset_png"),
)
_CAMERAS = Source(
    "cameras",
    "it is any pairs that real cameras took, a folder for each set",
    "SET/{blurred,sharp}/NAME.png",
)
_FLAT_LAYOUTS = (("input", "target"), ("blur", "sharp"), ("blurred", "sharp"))


def _first_layout(source: Source, folder: Path, *layouts: tuple[str, str]) -> Dataset:
    """The pairs of the first (blurred, sharp) patterns under ``folder`` that hold images."""
    for blurred, sharp in layouts:
        if data := matched({"blurred": folder / blurred, "sharp": folder / sharp}):
            return data
    raise source.missing(folder)


def real_motion(root: str | Path, subset: str = "still_camera") -> Dataset:
    """Video frames blurred along their optical flow.

    Args:
        root: the data root, or the set's own folder.
        subset: still_camera, moving_camera, or any other folder beside them.

    Returns:
        Samples of ``blurred``, ``sharp``, and ``mask``, which is 1 where the scene moved.
    """
    folder = _REAL_MOTION.path(root, subset)
    if data := matched({role: folder / role for role in ("blurred", "sharp", "mask")}):
        return data
    raise _REAL_MOTION.missing(folder)


def cameras(root: str | Path, sets: Sequence[str] | str | None = None) -> Dataset:
    """Pairs from real cameras, in sets that are each a folder with ``blurred`` and ``sharp`` in it.

    Args:
        root: the data root, the folder of the sets, or one set's folder.
        sets: the names of the sets to read. None reads all.

    Returns:
        Samples of ``blurred`` and ``sharp``, called ``SET-NAME``, with the label ``set``.
    """
    home = _CAMERAS.path(root) if _CAMERAS.path(root).is_dir() else Path(root).expanduser()
    folders = sorted(home.glob("blurred")) or sorted(home.glob("[!.]*/blurred"))
    found = {folder.absolute().parent.name: folder.parent for folder in folders}
    if not found:
        raise _CAMERAS.missing(_CAMERAS.path(root))
    entries = []
    for name in map(str, found if sets is None else sets if isinstance(sets, list | tuple) else [sets]):
        if name not in found:
            raise ValueError(f"{home}: has no set called {name!r}. {choices_for(name, found)}")
        pairs = _first_layout(_CAMERAS, found[name], ("blurred", "sharp")).entries
        entries += [replace(pair, name=f"{name}-{pair.name}", labels={"set": name}) for pair in pairs]
    return Dataset(entries)


def gopro(root: str | Path, split: str = "test", gamma: bool = False) -> Dataset:
    """Means of 240 fps frames.

    From Nah, Kim and Lee, "Deep multi-scale convolutional neural network for dynamic scene deblurring".

    Args:
        root: the data root, or the set's own folder.
        split: train or test.
        gamma: read the published ``blur_gamma`` folders in place of ``blur``.

    Returns:
        Samples of ``blurred`` and ``sharp``.
    """
    layouts = [("*/blur_gamma", "*/sharp")] if gamma else [("*/blur", "*/sharp"), *_FLAT_LAYOUTS]
    return _first_layout(_GOPRO, _GOPRO.split(root, split), *layouts)


def hide(root: str | Path, split: str = "test") -> Dataset:
    """Moving people, from Shen et al., "Human-aware motion deblurring".

    Args:
        root: the data root, or the set's own folder.
        split: train or test.

    Returns:
        Samples of ``blurred`` and ``sharp``. The published test split has the label ``depth``: close-ups or
            long-shot.
    """
    folder, truth = _HIDE.split(root, split), _HIDE.path(root, "GT")
    if not truth.is_dir():
        return _first_layout(_HIDE, folder, *_FLAT_LAYOUTS)
    entries = [
        replace(entry, labels={"depth": depth})
        for depth in ("close-ups", "long-shot")
        for entry in matched({"blurred": folder / f"test-{depth}", "sharp": truth}).entries
    ]
    return Dataset(entries) or _first_layout(_HIDE, _HIDE.path(root), (split, "GT"))


def realblur(root: str | Path, subset: str = "J", split: str = "test") -> Dataset:
    """Low-light shakes shot through a beam splitter.

    From Rim, Lee, Won and Cho, "Real-world blur dataset for learning and benchmarking deblurring algorithms".
    Their list file chooses the pairs; without it, a flat copy is read from ``RealBlur_J`` or ``RealBlur_R``.

    Args:
        root: the data root, or the set's own folder.
        subset: J (the camera's JPEGs) or R (raw).
        split: train or test.

    Returns:
        Samples of ``blurred`` and ``sharp``.
    """
    subset = subset.upper()
    check_choice("subset", subset, ("J", "R"))
    name = f"RealBlur_{subset}_{split}_list.txt"
    lists = (_REALBLUR.path(root, name), Path(root, name).expanduser())
    listing = next((path for path in lists if path.is_file()), None)
    if listing is None:
        flat = Source(f"RealBlur_{subset}", "", "", (f"RealBlur-{subset}",)).split(root, split)
        if not flat.is_dir():
            raise _REALBLUR.missing(lists[0])
        return _first_layout(_REALBLUR, flat, *_FLAT_LAYOUTS)
    entries = []
    for number, line in enumerate(listing.read_text("utf-8-sig").splitlines(), 1):
        paths = {Path(word).parent.name: listing.parent / word for word in line.split()}
        if paths.keys() >= {"gt", "blur"}:
            read = partial(read_images, blurred=paths["blur"], sharp=paths["gt"])
            entries.append(Entry(f"{paths['blur'].parents[1].name}-{paths['blur'].stem}", read))
        elif paths:
            raise ValueError(f"{listing}: line {number} must name SCENE/gt/FILE and SCENE/blur/FILE")
    return Dataset(entries)


def reloblur(root: str | Path, split: str = "test") -> Dataset:
    """Moving objects, from Li et al., "Real-world deep local motion deblurring".

    Args:
        root: the data root, or the set's own folder.
        split: train or test.

    Returns:
        Samples of ``blurred``, ``sharp`` and, if the masks are there, ``mask``: 1 where its file is not 0.
    """

    def read_mask(path: Path) -> Tensor:
        return (read_image(path)[:, :1] > 0).float()

    images, masks = (_RELOBLUR.path(root, name, split) for name in ("dataset", "masks"))
    images = images if images.is_dir() else _RELOBLUR.path(root, split)
    patterns = {"blurred": images / "*/*/*_blur.png", "sharp": images / "*/*/*_sharp.png"}
    data = matched(patterns | ({"mask": masks} if masks.is_dir() else {}), mask=read_mask)
    if not data:
        raise _RELOBLUR.missing(images)
    if not masks.is_dir():
        log.warning("ReLoBlur has no masks at %s, so there will be no region metrics", masks)
    return data


def dpdd(root: str | Path, split: str = "test") -> Dataset:
    """Defocus at a wide aperture against a narrow one.

    From Abuolaim and Brown, "Defocus deblurring using dual-pixel data". The two shots of a scene have
    different names, so the sorted folders are paired in order, as the authors do.

    Args:
        root: the data root, or the set's own folder.
        split: train, val or test.

    Returns:
        Samples of ``blurred``, which combines both dual-pixel views, and ``sharp``.
    """
    folder = _DPDD.path(root, f"{split}_c")
    blurred, sharp = (sorted(files_by_name(folder / name).values()) for name in ("source", "target"))
    if not blurred:
        raise _DPDD.missing(folder / "source")
    if len(blurred) != len(sharp):
        raise ValueError(
            f"{folder}: source holds {len(blurred)} images and target {len(sharp)}, "
            "so they cannot be paired in order"
        )
    return Dataset(
        [
            Entry(source.stem, partial(read_images, blurred=source, sharp=target))
            for source, target in zip(blurred, sharp, strict=True)
        ]
    )
