"""Real pairs that are a little misaligned, brought onto each other before they are cropped."""

import hashlib
import io
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from torch import Tensor

from deblur_torch.experiments.datasets import Dataset, Entry
from deblur_torch.experiments.framework.scoring import without_border
from deblur_torch.experiments.registration import find_homography, opencv, valid_margin, warped
from deblur_torch.io import write_atomically

_STEPS = 50


def _homography(sharp: Tensor, blurred: Tensor, cache: Path) -> np.ndarray:
    """Found once for each pair's pixels, since the search costs far more than a training step's share."""
    digest = hashlib.sha256(b"".join(image.contiguous().numpy().tobytes() for image in (sharp, blurred)))
    path = cache / f"{digest.hexdigest()[:32]}.npy"
    if not path.exists():
        content = io.BytesIO()
        np.save(content, find_homography(sharp, blurred, _STEPS))
        write_atomically(path, content.getvalue())
    return np.load(path)


def _read(entry: Entry, cache: Path) -> Mapping[str, Tensor]:
    sample = entry.load()
    sharp, blurred = sample["sharp"][0], sample["blurred"][0]
    moved, valid = warped(sharp, _homography(sharp, blurred, cache))
    tensors, margin = {**sample.tensors, "sharp": moved[None].clamp(0, 1)}, valid_margin(valid)
    if 4 * margin > min(sharp.shape[1:]):
        raise ValueError(f"its images are {margin} pixels apart, which is too far to register")
    return tensors | {
        role: without_border(tensors[role], margin)
        for role in ("sharp", "blurred", "mask")
        if role in tensors
    }


def registered(data: Dataset, cache: Path) -> Dataset:
    """Each sharp image warped onto its blurred one by a homography, and both cut to what they share.

    The blurred image is not resampled, which would change its blur and its noise.
    """
    opencv().setNumThreads(1)  # its threads would not survive the fork of a loading process
    return Dataset([replace(entry, read=partial(_read, entry, cache)) for entry in data.entries])
