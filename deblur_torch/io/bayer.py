"""The mosaic of a colour sensor, as astronomers' cameras save it: one colour in each pixel."""

import math
import re

import numpy as np
import scipy

_TENT = np.outer([1.0, 2, 1], [1, 2, 1])


def _tile(pattern: str) -> np.ndarray:
    return np.array(["RGB".index(letter) for letter in pattern]).reshape(math.isqrt(len(pattern)), -1)


def _sites(pattern: str, height: int, width: int) -> np.ndarray:
    """(H, W, 3): whether a pixel measures a colour."""
    tile = _tile(pattern)
    return tile[np.ix_(np.arange(height) % len(tile), np.arange(width) % len(tile))][..., None] == np.arange(
        3
    )


def pattern_of(stated: str, offset: tuple[int, int], is_bottom_up: bool, plane: np.ndarray) -> str | None:
    """The colours of the plane's first pixels, row by row, or None if ``stated`` is no pattern.

    Programs disagree on the row at which a pattern starts, so where the pixels show plainly which two of a
    Bayer cell's are green, they decide.
    """
    if not re.fullmatch("(?=.*R)(?=.*G)(?=.*B)([RGB]{4}|[RGB]{36})", stated) or min(plane.shape) < 6:
        return None
    tile = np.roll(_tile(stated), np.negative(offset), (0, 1))
    tile = tile[(len(plane) - 1 - np.arange(len(tile))) % len(tile)] if is_bottom_up else tile
    if len(tile) == 2:
        # Each inner pixel against the mean of its four diagonal neighbours, which cancels a gradient.
        values = plane.astype(np.float32)
        corners = (values[:-2, :-2] + values[:-2, 2:] + values[2:, :-2] + values[2:, 2:]) / 4
        errors = np.nan_to_num(np.abs(values[1:-1, 1:-1] - corners))
        is_green = _sites("".join("RGB"[colour] for colour in tile.flat), *plane.shape)[1:-1, 1:-1, 1]
        tile = tile[::-1] if errors[is_green].mean() > 1.5 * errors[~is_green].mean() else tile
    return "".join("RGB"[colour] for colour in tile.flat)


def demosaiced(plane: np.ndarray, pattern: str) -> np.ndarray:
    """(H, W, 3) by bilinear interpolation, which mixes no colours and keeps each measured value."""
    sites, colours = _sites(pattern, *plane.shape), []
    for is_site in sites.transpose(2, 0, 1):
        known = is_site & np.isfinite(plane)
        total, weight = (
            scipy.ndimage.correlate(values, _TENT, mode="mirror")
            for values in (np.where(known, plane, 0), known.astype(plane.dtype))
        )
        colours.append(np.where(is_site, plane, total / np.where(weight > 0, weight, np.nan)))
    return np.dstack(colours)


def mosaiced(samples: np.ndarray, pattern: str) -> np.ndarray:
    """(H, W, 1): each pixel's own colour of (H, W, 3)."""
    return samples[_sites(pattern, *samples.shape[:2])].reshape(*samples.shape[:2], 1)
