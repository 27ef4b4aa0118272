"""Reading masks."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from deblur_torch.io.arrays import read_planes
from deblur_torch.io.formats import MAX_PIXELS, Limits, blaming, limited
from deblur_torch.io.reading import read_photo

_LARGEST_LABEL = 32
_LEAST_CHROMA = 0.25
"""By this much a painted colour's channels differ, and those of grey or of compression's fringes do not."""
_ARRAY_LIMITS = Limits(values=MAX_PIXELS, subject=" for a mask")


def _bright(levels: Tensor, step: float) -> Tensor:
    """Over half the peak; but small whole numbers are labels, of which all but 0 are inside."""
    peak = float(levels.amax())
    return levels > (step if step <= peak <= _LARGEST_LABEL * step else peak) / 2


def _read_picture(path: Path) -> Tensor:
    photo = read_photo(path)
    bit_depth = photo.metadata.bit_depth
    step = 1 / (photo.metadata.value_range[1] if bit_depth == 32 else 2**bit_depth - 1)
    image = photo.image
    if photo.blank is not None:
        image = image * torch.from_numpy(~photo.blank).permute(2, 0, 1)
    is_layer = photo.alpha is not None and photo.alpha.amin() < photo.alpha.amax()
    if photo.alpha is not None and is_layer:
        # Over black, unless the paint is black itself.
        over_black = image * photo.alpha
        image = over_black if over_black.any() else photo.alpha
    levels, lowest = image.amax(1, keepdim=True), image.amin(1, keepdim=True)
    inside = _bright(levels, step)
    if lowest.amax() > 0.5:
        # Beside white, a brush of a dark colour would be under half the peak.
        inside |= levels - lowest > _LEAST_CHROMA
    if not is_layer and inside.all() and (image.amax((2, 3)) - image.amin((2, 3))).amax() > 0.5:
        raise ValueError(
            f"{path}: the mask has no black background, so its colour may add or remove; "
            "paint what is outside the region black, or erase it"
        )
    return inside


def read_mask(path: str | Path) -> Tensor:
    """Read a binary mask.

    Inside is what is bright in any channel, so 0/1, 0/255 and red on black all work, or what is painted on a
    transparent layer.

    Args:
        path: a picture, or a .npy, .npz or .mat file.

    Returns:
        (1, 1, H, W) float32, 1 inside the region and 0 outside.
    """
    path = Path(path)
    with blaming(path, "the mask file is truncated or damaged"), limited(_ARRAY_LIMITS):
        planes = read_planes(path, ("mask",))
    if planes is None:
        return _read_picture(path).float()
    if len(planes) > 1:
        raise ValueError(f"{path}: holds {len(planes)} planes of shape {planes[0].shape[1:]}, not one mask")
    return _bright(torch.from_numpy(np.array(planes[0].max(0), np.float64))[None, None], 1).float()
