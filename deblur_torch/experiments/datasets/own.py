"""Data that needs no download: a user's folders, and the photos inside scikit-image's wheel."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import skimage.data
from torch import Tensor

from deblur_torch.experiments.datasets.matching import files_of, is_glob, matched
from deblur_torch.experiments.datasets.samples import Dataset, Entry
from deblur_torch.io import read_image

_BUNDLED = {
    "astronaut": "astronaut.png",
    "coffee": "coffee.png",
    "chelsea": "chelsea.png",
    "rocket": "rocket.jpg",
    "camera": "camera.png",
    "motorcycle": "motorcycle_left.png",
}


def bundled(names: Sequence[str] = tuple(_BUNDLED), crop: int | None = None) -> Dataset:
    """scikit-image's sample photos, which need no download.

    Args:
        names: any of astronaut, coffee, chelsea, rocket, camera and motorcycle.
        crop: the side in pixels of a central square to keep. None keeps the whole photo.

    Returns:
        Samples with ``sharp``, (1, C, H, W) in [0, 1].

    Examples:
        >>> from deblur_torch.experiments.datasets import bundled
        >>> bundled(["camera"], crop=64)[0]["sharp"].shape
        torch.Size([1, 1, 64, 64])
    """
    if unknown := [name for name in names if name not in _BUNDLED]:
        raise ValueError(f"no bundled photo is called {unknown[0]!r}; choose from: {', '.join(_BUNDLED)}")

    def read(name: str) -> dict[str, Tensor]:
        image = read_image(Path(skimage.data.__file__).with_name(_BUNDLED[name]))
        if crop is not None:
            top, left = (max(side - crop, 0) // 2 for side in image.shape[-2:])
            image = image[..., top : top + crop, left : left + crop].contiguous()
        return {"sharp": image}

    return Dataset([Entry(name, partial(read, name)) for name in names])


def folder(
    sharp: str | Path | None = None,
    blurred: str | Path | None = None,
    mask: str | Path | None = None,
    kernel: str | Path | None = None,
) -> Dataset:
    """A user's images: sharp ones, blurred ones or pairs, with masks and kernels if there are any.

    Each argument is a folder, a glob such as ``test/*/sharp`` or ``**/*_gt.png``, or one file that serves
    every sample. A folder without images stands for its subfolders. Files are partners if their paths are
    equal below the folders that were spelled out, or differ only by words such as ``blur`` and ``gt``, or
    only by the fixed parts of their globs.

    Args:
        sharp: the sharp images.
        blurred: the blurred images. At least one of these two is needed.
        mask: the masks of the blurred regions.
        kernel: the blur kernels.

    Returns:
        Samples with a tensor for each argument that was given, under its name.
    """
    given = {"blurred": blurred, "sharp": sharp, "mask": mask, "kernel": kernel}
    paths = {role: Path(str(path)).expanduser() for role, path in given.items() if path is not None}
    if blurred is None and sharp is None:
        raise ValueError("name the images: data.sharp=FOLDER, data.blurred=FOLDER, or both")
    for role, path in paths.items():
        if not path.exists() and not is_glob(path):
            raise FileNotFoundError(f"{path}: no such file or folder (data.{role})")
        if not files_of(role, paths):
            raise FileNotFoundError(f"{path}: holds no images (data.{role})")
    return matched(paths)
