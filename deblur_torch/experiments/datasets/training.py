"""Sharp material to make training scenes from: photos, outlined photos and runs of video frames."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from torch import Tensor

from deblur_torch.experiments.datasets.layout import files_by_name
from deblur_torch.experiments.datasets.published import bsds
from deblur_torch.experiments.datasets.samples import Dataset, Entry
from deblur_torch.experiments.names import natural_order
from deblur_torch.io import read_image, read_mask
from deblur_torch.ops.pyramid import rescale

_LARGEST_FRAME_SIDE = 1280
_HELD_OUT_PHOTOS, _HELD_OUT_VIDEOS = 20, 8


def _folders(root: Path) -> list[Path]:
    """The folder and those below it, without the ones that hold masks."""
    if not root.is_dir():
        raise FileNotFoundError(f"{root}: no such folder")
    below = [path for path in root.rglob("*") if path.is_dir() and path.name != "mask"]
    return [root, *sorted(below, key=natural_order)]


def _name(root: Path, folder: Path, stem: str) -> str:
    return "_".join([*folder.relative_to(root).parts, stem])


def _read_frames(paths: Sequence[Path], mask: Path | None) -> dict[str, Tensor]:
    frames = [read_image(path).expand(-1, 3, -1, -1) for path in paths]
    if len({frame.shape for frame in frames}) > 1:
        raise ValueError(f"{paths[1]}: it and the frames beside it differ in size")
    scale = 1.0
    while scale * max(frames[1].shape[-2:]) > _LARGEST_FRAME_SIDE:
        scale /= 2
    tensors = {
        role: rescale(frame, scale) for role, frame in zip(("previous", "sharp", "next"), frames, strict=True)
    }
    if mask is not None:
        tensors["segments"] = (rescale(read_mask(mask).float(), scale) > 0.5).short()
    return tensors


def video_frames(folder: str | Path, every: int = 1) -> Dataset:
    """Each frame that has two neighbours: ``previous``, ``sharp``, ``next``, and ``segments`` if masked.

    Args:
        folder: holds consecutive frames, or folders of them, with any object masks in ``mask/`` beside them.
            Frames are halved until they are at most 1280 pixels wide, which also hides their compression.
        every: take one frame in this many.

    Returns:
        A data set with the label ``video``: the frames' folder, without an ending such as ``_r1``.
    """
    if every < 1:
        raise ValueError(f"every must be at least 1, got {every}")
    root, entries = Path(str(folder)).expanduser(), []
    for run in _folders(root):
        files, masks = files_by_name(run), files_by_name(run / "mask")
        stems, paths = list(files), list(files.values())
        for index in range(1, len(paths) - 1, every):
            read = partial(_read_frames, paths[index - 1 : index + 2], masks.get(stems[index]))
            entries.append(
                Entry(_name(root, run, stems[index]), read, {"video": re.sub(r"_r\d+$", "", run.name)})
            )
    if not entries:
        raise FileNotFoundError(f"{root}: neither it nor a folder below it holds three or more frames")
    return Dataset(entries)


def _read_photo(path: Path) -> dict[str, Tensor]:
    return {"sharp": read_image(path)}


def training_material(root: str | Path) -> Dataset:
    """BSDS500's training split with its outlines, every photo below ``photos``, and the runs in ``video``."""
    base = Path(root).expanduser()
    photos = [
        Entry(_name(base, folder, stem), partial(_read_photo, path))
        for folder in _folders(base / "photos")
        for stem, path in files_by_name(folder).items()
    ]
    outlined = [replace(entry, name=f"bsds_{entry.name}") for entry in bsds(root, outlines=True).entries]
    return Dataset([*outlined, *photos, *video_frames(base / "video").entries])


def split(data: Dataset) -> tuple[Dataset, Dataset]:
    """Training and validation parts. One photo in 20 and one whole video in 8 are held out."""
    videos = sorted({str(entry.labels["video"]) for entry in data.entries if "video" in entry.labels})
    photos = [entry.name for entry in data.entries if "video" not in entry.labels]
    held_out = {*photos[::_HELD_OUT_PHOTOS], *videos[1::_HELD_OUT_VIDEOS]}

    def is_held_out(entry: Entry) -> bool:
        return entry.labels.get("video", entry.name) in held_out

    return data.where(lambda entry: not is_held_out(entry)), data.where(is_held_out)
