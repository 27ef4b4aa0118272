"""Between a file's samples and tensors in [0, 1]."""

import math

import numpy as np
import scipy
import torch
from torch import Tensor

from deblur_torch.io.formats import UnusableFileError

Range = tuple[float, float]

_FAINTEST, _NARROWEST = 1e-20, 1e-3


def full_scale(samples: np.ndarray) -> float:
    """The value that stands for white and for opaque."""
    return float(np.iinfo(samples.dtype).max) if samples.dtype.kind in "iu" else 1.0


def stretched(values: np.ndarray, white: int) -> np.ndarray:
    """Whole numbers up to ``white`` over the whole range of uint8, or of uint16 if they need it."""
    full = np.iinfo(np.uint8 if white < 256 else np.uint16)
    return np.rint(values * np.float32(full.max / white)).clip(0, full.max).astype(full.dtype)


def straightened(samples: np.ndarray) -> np.ndarray:
    """(H, W, C) samples whose colours were multiplied by their alpha, with that undone in place."""
    white = full_scale(samples)
    alpha = samples[..., -1:].astype(np.float32) / white
    straight = samples[..., :-1] / np.where(alpha > 0, alpha, 1)
    samples[..., :-1] = straight if white == 1 else np.rint(straight).clip(0, white)
    return samples


def without_blanks(values: np.ndarray, blank: np.ndarray) -> np.ndarray:
    """(H, W, C) values in which each blank has taken the nearest other value of its channel, or else zero."""
    if not blank.any():
        return values
    filled = np.zeros_like(values)
    for channel in np.flatnonzero(~blank.all((0, 1))):
        nearest = scipy.ndimage.distance_transform_edt(
            blank[..., channel], return_distances=False, return_indices=True
        )
        filled[..., channel] = values[..., channel][tuple(nearest)]
    return filled


def blanks_of(values: np.ndarray, no_data: float) -> np.ndarray:
    """Where values are a TIFF's ``no_data``. The largest float is often given to six digits."""
    if abs(no_data) > 1e38 and math.isfinite(no_data):
        return np.isclose(values, np.float64(no_data), rtol=1e-5)
    return np.isnan(values) if math.isnan(no_data) else values == no_data


def mark_blanks(values: np.ndarray, blank: np.ndarray, no_data: float) -> None:
    """Put ``no_data`` where the blanks were. A whole number that has become it is moved by one."""
    if values.dtype.kind == "u":
        values[values == no_data] = no_data + (1 if no_data < full_scale(values) else -1)
    elif abs(no_data) > 1e38 and math.isfinite(no_data) and values.itemsize == 4:
        no_data = math.copysign(np.finfo(np.float32).max, no_data)
    values[blank] = no_data


def range_of(values: np.ndarray) -> Range:
    """The values that 0 and 1 are to stand for: 0 and 1 themselves, as far as float32 allows."""
    low, high = float(values.min()), float(values.max())
    if not np.isfinite(high - low):
        raise UnusableFileError("its values span more than a float can hold")
    largest = max(high, -low)
    is_narrow = not np.can_cast(values.dtype, np.float32) and high - low < _NARROWEST * largest
    return (
        (low, high) if low < high and (is_narrow or largest < _FAINTEST) else (min(low, 0.0), max(high, 1.0))
    )


def to_tensor(samples: np.ndarray, black: float, white: float) -> Tensor:
    """(1, C, H, W) float32 of (H, W, C) samples."""
    exact = np.float32 if samples.itemsize <= 2 else np.float64
    planes = torch.from_numpy(np.array(samples.transpose(2, 0, 1), dtype=exact, order="C"))
    return planes.sub_(black).div_(white - black).clamp_(0, 1).float().unsqueeze(0)


def to_integers(planes: list[Tensor], bit_depth: int) -> np.ndarray:
    """(H, W, C) uint8 or uint16, clipped and rounded."""
    samples = np.empty((*planes[0].shape, len(planes)), f"uint{bit_depth}")
    # One plane at a time, so that a large photo is never copied whole.
    for index, plane in enumerate(planes):
        samples[..., index] = plane.clamp(0, 1).mul_(2**bit_depth - 1).round_().numpy()
    return samples


def to_floats(colours: Tensor, value_range: Range, stored: np.ndarray | None) -> np.ndarray:
    """(H, W, C) values of (C, H, W) in a file's own units. ``stored`` is as ``Photo`` describes it."""
    black, white = value_range
    values = colours.double().mul_(white - black).add_(black).permute(1, 2, 0).numpy()
    if stored is None or stored.shape != values.shape:
        return values.astype(np.float32)
    is_kept = (to_tensor(stored, black, white)[0] == colours).permute(1, 2, 0).numpy()
    # Whole numbers of 32 bits need float64 only from 2^24 on.
    is_wide = stored.itemsize == 8 if stored.dtype.kind == "f" else max(white, -black) > 2**24
    return np.where(is_kept | ~np.isfinite(stored), stored, values).astype("f8" if is_wide else "f4")
