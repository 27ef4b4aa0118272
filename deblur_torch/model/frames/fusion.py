"""One picture from the restorations of several frames, frequency by frequency in small tiles."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.model.frames.alignment import Aligned
from deblur_torch.model.frames.tiles import from_spectra, to_spectra
from deblur_torch.ops import resize, to_grey
from deblur_torch.ops.fourier import power
from deblur_torch.ops.pyramid import rescale

_TILE = 32
_EXPONENTS = (3.3, 3.1, 3.5)
"""Of the photo's magnitude, the restoration's magnitude and the trust, in a frame's weight."""
_FAINT = 0.003
_BAND_PIXELS = 1_000_000
"""Larger frames go through in bands of rows, since the tiles' spectra take four times their memory."""


def _log_magnitude(image: Tensor, backdrop: Tensor, side: int) -> Tensor:
    """Of each tile's spectrum, with the power averaged over 3x3 frequencies."""
    density = power(to_spectra(to_grey(image) - backdrop, side))
    density = density + (density.roll(1, -2) + density.roll(-1, -2)) / 2
    beside = torch.cat([density[..., 1:2], density, density[..., -2:-1]], -1)
    return ((density + (beside[..., 2:] + beside[..., :-2]) / 2) / 4 + _FAINT**2).log() / 2


def _accumulated(aligned: Aligned, side: int) -> Tensor:
    """The weighted mean of the trusted differences from the first restoration."""
    photos, restored, trust = aligned.photos, aligned.restored, aligned.trust[1:]
    # Without the slow changes of brightness, which would leak into every frequency.
    backdrop = resize(rescale(to_grey(restored[:1]), 2 / side), restored.shape)
    by_tile = F.avg_pool2d(F.pad(F.avg_pool2d(trust, side // 2, ceil_mode=True), [1] * 4, "replicate"), 2, 1)
    logs = (
        *(_log_magnitude(each, backdrop, side) for each in (photos, restored)),
        F.pad((by_tile + 1e-3).log(), (0, 0, 0, 0, 0, 0, 1, 0))[..., None, None],
    )
    weights = sum(
        (exponent * log for exponent, log in zip(_EXPONENTS, logs, strict=True)), photos.new_zeros(())
    )
    differences = to_spectra((restored[1:] - restored[:1]) * trust, side)
    return from_spectra((differences * weights.softmax(0)[1:]).sum(0, keepdim=True), photos.shape)


def fuse(aligned: Aligned, scale: float = 1.0) -> Tensor:
    """The first frame's restoration, with what the others hold of the same scene.

    As in Delbracio and Sapiro, "Hand-held video deblurring via efficient Fourier aggregation", each frequency
    of each tile comes mostly from the frames in which it is strongest, since blur only weakens it. Here it is
    taken from their restorations, and only as far as they are trusted. Gradients reach the pictures.

    Args:
        aligned: the frame and the others.
        scale: the tiles have about 32 pixels a side in a copy of this size.

    Returns:
        (1, C, H, W), not clamped.
    """
    side, (height, width) = _TILE * 2 ** round(-math.log2(scale)), aligned.photos.shape[-2:]
    rows, changes = max(_BAND_PIXELS // (width * side), 1) * side, []
    for top in range(0, height, rows):
        start = max(top - 2 * side, 0)
        band = Aligned(*(part[:, :, start : top + rows + 2 * side] for part in aligned))
        changes.append(_accumulated(band, side)[:, :, top - start :][:, :, :rows])
    return aligned.restored[:1] + torch.cat(changes, 2)
