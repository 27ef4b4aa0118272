"""The sets of blurred and sharp video, in the layouts that they come in, as runs of consecutive frames."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import torch
from torch import Tensor

from deblur_torch.experiments.datasets.layout import Source, check_choice
from deblur_torch.experiments.datasets.matching import matched
from deblur_torch.experiments.datasets.samples import Dataset, Entry
from deblur_torch.experiments.names import natural_order

_GOPRO = Source(
    "gopro",
    "GOPRO_Large.zip at https://seungjunnah.github.io/Datasets/gopro.html",
    "{train,test}/SEQUENCE/{blur,sharp}/*.png",
    ("GOPRO_Large",),
)
_DVD = Source(
    "dvd",
    "DeepVideoDeblurring_Dataset.zip, linked from github.com/shuochsu/DeepVideoDeblurring",
    "quantitative_datasets/SEQUENCE/{input,GT}/*.jpg",
    ("DeepVideoDeblurring_Dataset",),
)
_DVD_TEST = ("720p_240fps_2", *(f"IMG_{number:04}" for number in (3, 21, 30, 31, 32, 33, 37, 39, 49)))


def _stacked(entries: Sequence[Entry]) -> dict[str, Tensor]:
    samples = [entry.load() for entry in entries]
    return {role: torch.stack([sample[role] for sample in samples], 1) for role in ("blurred", "sharp")}


def _runs(sequences: Sequence[Path], blurred: str, sharp: str, frames: int) -> Dataset:
    """Each sequence cut into runs. A last, shorter one joins the run before it."""
    if frames < 2:
        raise ValueError(f"data.frames must be at least 2, got {frames}")
    entries = []
    for folder in sorted(sequences, key=natural_order):
        pairs = matched({"blurred": folder / blurred, "sharp": folder / sharp}).entries
        starts = range(0, max(len(pairs) - frames, 0) + 1, frames) if pairs else range(0)
        for start in starts:
            run = pairs[start : None if start == starts[-1] else start + frames]
            entries.append(
                Entry(f"{folder.name}-{run[0].name}", partial(_stacked, run), {"sequence": folder.name})
            )
    return Dataset(entries)


def gopro_sequences(root: str | Path, split: str = "test", gamma: bool = False, frames: int = 7) -> Dataset:
    """The frames of ``gopro``, in runs.

    Args:
        root: the data root, or the set's own folder.
        split: train or test.
        gamma: read the published ``blur_gamma`` folders in place of ``blur``.
        frames: how many a run has. A sequence's last run also takes what is left over.

    Returns:
        Samples of ``blurred`` and ``sharp``, (1, T, 3, H, W), with the label ``sequence``.
    """
    folder = _GOPRO.split(root, split)
    if data := _runs(list(folder.glob("[!.]*/")), "blur_gamma" if gamma else "blur", "sharp", frames):
        return data
    raise _GOPRO.missing(folder)


def dvd(root: str | Path, split: str = "test", frames: int = 7) -> Dataset:
    """Hand-held video, from Su et al., "Deep video deblurring for hand-held cameras".

    Args:
        root: the data root, or the set's own folder.
        split: test for the ten sequences that the authors held out, or train for the others.
        frames: how many a run has. A sequence's last run also takes what is left over.

    Returns:
        Samples of ``blurred`` and ``sharp``, (1, T, 3, H, W), with the label ``sequence``.
    """
    check_choice("split", split, ("train", "test"))
    folder = _DVD.path(root, "quantitative_datasets")
    sequences = [path for path in folder.glob("[!.]*/") if (path.name in _DVD_TEST) == (split == "test")]
    if data := _runs(sequences, "input", "GT", frames):
        return data
    raise _DVD.missing(folder)
