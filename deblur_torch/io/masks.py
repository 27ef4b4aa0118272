"""Reading masks."""

from pathlib import Path

import torch
from torch import Tensor

from deblur_torch.io.arrays import read_planes
from deblur_torch.io.formats import blaming
from deblur_torch.io.reading import read_photo

_LARGEST_LABEL = 32


def _bright(levels: Tensor, step: float) -> Tensor:
    """Over half the peak; but small whole numbers are labels, of which all but 0 are inside."""
    peak = float(levels.amax())
    return levels > (step if step <= peak <= _LARGEST_LABEL * step else peak) / 2


def _read_picture(path: Path) -> Tensor:
    photo = read_photo(path)
    bit_depth = photo.metadata.bit_depth
    step = 1 / (photo.metadata.value_range[1] if bit_depth == 32 else 2**bit_depth - 1)
    levels = photo.image.amax(1, keepdim=True)
    if photo.alpha is not None and photo.alpha.amin() < photo.alpha.amax():
        # Over black, unless the paint is black itself.
        over_black = levels * photo.alpha
        return _bright(over_black if over_black.any() else photo.alpha, step)
    inside = _bright(levels, step)
    if inside.all() and (photo.image.amax((2, 3)) - photo.image.amin((2, 3))).amax() > 0.5:
        raise ValueError(
            f"{path}: the mask has no black background; paint the region on black or on transparency"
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
    with blaming(path, "the mask file is truncated or damaged"):
        planes = read_planes(path, ("mask",))
    if planes is None:
        return _read_picture(path).float()
    if len(planes) > 1:
        raise ValueError(f"{path}: holds {len(planes)} planes of shape {planes[0].shape[1:]}, not one mask")
    return _bright(torch.from_numpy(planes[0].max(0))[None, None], 1).float()
