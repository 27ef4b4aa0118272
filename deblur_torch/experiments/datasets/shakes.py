"""The camera-shake benchmarks whose scenes are each blurred in several ways."""

import re
from functools import partial
from pathlib import Path

import numpy as np
import torch
from scipy.io import loadmat
from torch import Tensor

from deblur_torch.experiments.datasets.layout import Source, check_choice, files_by_name, partner
from deblur_torch.experiments.datasets.matching import files_matching, read_images
from deblur_torch.experiments.datasets.samples import Dataset, Entry
from deblur_torch.io import read_image

_KOEHLER = Source(
    "koehler",
    "https://webdav.tuebingen.mpg.de/pixel/benchmark4camerashake/",
    "BlurryS_K.png with GroundTruthS_K.mat or one GroundTruthS.png a scene, in any subfolders",
    ("kohler", "köhler"),
)
_LAI = Source(
    "lai",
    "the project page that github.com/phoenix104104/cvpr16_deblur_study links to",
    "synthetic_dataset/{ground_truth,uniform,nonuniform}/*.png and real_dataset/*.jpg",
)
# The authors' evaluation skips frame 30 of this stack, which is missing, and stops at frame 198.
_INCOMPLETE_STACK, _ITS_FRAMES = "GroundTruth1_3", [*range(29), *range(30, 198)]


def _read_frames(path: Path) -> Tensor:
    stack = loadmat(path).get("GroundTruth")
    if stack is None or stack.ndim != 4 or stack.dtype != np.uint8:
        raise ValueError(f"{path}: must hold GroundTruth, 8-bit frames of shape (H, W, 3, N)")
    if path.stem == _INCOMPLETE_STACK and stack.shape[3] > _ITS_FRAMES[-1]:
        stack = stack[..., _ITS_FRAMES]
    return torch.from_numpy(stack).permute(3, 2, 0, 1)[None]


def koehler(root: str | Path) -> Dataset:
    """Shakes replayed by a robot, from Köhler et al., "Recording and playback of camera shake".

    Args:
        root: the data root, or the set's own folder.

    Returns:
        Samples of ``blurred`` and ``sharp``, with the labels ``motif``, ``shake`` and ``truth``. If that is
            frames, they also hold ``frames``, (1, N, 3, H, W) in 8 bits: the published views along the
            camera's path, of which ``sharp`` is the middle one. It is single for a copy with one truth a
            scene.
    """
    home = _KOEHLER.path(root)
    files = {path.stem: path for path in files_matching(home / "**").values()}
    stacks = {path.stem: path for path in files_matching(home / "**/GroundTruth*.mat", [".mat"]).values()}

    def read(scene: int, shake: int) -> dict[str, Tensor]:
        blurred = read_image(files[f"Blurry{scene}_{shake}"])
        if not stacks:
            return {"blurred": blurred, "sharp": read_image(partner(files, f"GroundTruth{scene}", home))}
        frames = _read_frames(partner(stacks, f"GroundTruth{scene}_{shake}", home))
        return {"blurred": blurred, "sharp": frames[:, frames.shape[1] // 2] / 255, "frames": frames}

    names = (re.fullmatch(r"Blurry([1-9]\d*)_([1-9]\d*)", name) for name in files)
    cases = sorted((int(name[1]), int(name[2])) for name in names if name)
    if not cases:
        raise _KOEHLER.missing(home)
    truth = "frames" if stacks else "single"
    return Dataset(
        [
            Entry(
                f"Blurry{scene}_{shake}",
                partial(read, scene, shake),
                {"motif": scene, "shake": shake, "truth": truth},
            )
            for scene, shake in cases
        ]
    )


def lai(root: str | Path, subset: str = "uniform") -> Dataset:
    """Synthetic and real shakes, 100 a subset.

    From Lai, Huang, Hu, Ahuja and Yang, "A comparative study for single image blind deblurring".

    Args:
        root: the data root, or the set's own folder.
        subset: uniform, nonuniform or real.

    Returns:
        Samples of ``blurred``. The synthetic ones have ``sharp``, and the label ``category``: manmade,
            natural, people, saturated or text.
    """
    check_choice("subset", subset, ("uniform", "nonuniform", "real"))
    if subset == "real":
        photos = _LAI.files(root, "real_dataset")
        return Dataset([Entry(name, partial(read_images, blurred=path)) for name, path in photos.items()])
    inner = "synthetic_dataset" if _LAI.path(root, "synthetic_dataset").is_dir() else "."
    images, folder = _LAI.files(root, inner, subset), _LAI.path(root, inner, "ground_truth")
    truths = files_by_name(folder)

    def read(name: str) -> dict[str, Tensor]:
        scene = "_".join(name.split("_")[:2])
        return read_images(blurred=images[name], sharp=partner(truths, scene, folder))

    return Dataset([Entry(name, partial(read, name), {"category": name.split("_")[0]}) for name in images])
