"""From a point spread function as an instrument saves it to a convolution kernel.

Each correction needs plain evidence, so that a box, a disk, a ring, a cropped Gaussian or a shake is left
as it is. Kernels are (C, h, w) here.
"""

import numpy as np
import scipy

_LEAST_SIDE, _LEAST_SIDE_WITH_PEDESTAL = 5, 7
_LEAST_PEDESTAL_SHARE = 0.005
_SAME_SHAPE = 0.02
"""Channels whose normalised weights differ by less than this in sum are one kernel with a tint."""


def _offsets(shape: tuple[int, ...]) -> np.ndarray:
    """(2, h, w): each pixel's distance below and to the right of the centre."""
    return np.indices(shape) - np.reshape(shape, (2, 1, 1)) // 2


def _centroid(plane: np.ndarray) -> np.ndarray:
    return (_offsets(plane.shape) * plane).sum((1, 2)) / plane.sum()


def _spread(plane: np.ndarray) -> float:
    distances = np.square(_offsets(plane.shape) - _centroid(plane)[:, None, None]).sum(0)
    return float(np.sqrt((distances * plane).sum() / plane.sum()))


def _has_origin_in_corner(plane: np.ndarray) -> bool:
    """Whether the light lies in pieces at the edges, which ``fftshift`` joins into one central spot."""
    excess = plane - np.median(plane)
    if min(plane.shape) < _LEAST_SIDE or excess.max() <= -excess.min():
        return False
    light = np.where(excess > 0.05 * excess.max(), excess, 0)
    # Two points at opposite edges are a double exposure.
    if np.count_nonzero(light) < 3 or scipy.ndimage.label(light, np.ones((3, 3)))[1] < 2:
        return False
    shifted = np.fft.fftshift(light)
    middle = (np.abs(_offsets(plane.shape)) <= np.reshape(plane.shape, (2, 1, 1)) / 4).all(0)
    is_joined = scipy.ndimage.label(scipy.ndimage.binary_dilation(shifted), np.ones((3, 3)))[1] == 1
    narrowing = _spread(shifted) / _spread(light)
    is_central = shifted[middle].sum() > (0.6 if is_joined else 0.9) * shifted.sum() and narrowing < 0.55
    # A shake that fills its frame is no central spot, but it too is whole only after the shift.
    return bool(is_central or (is_joined and not _ring(shifted).any() and narrowing < 0.9))


def _ring(plane: np.ndarray) -> np.ndarray:
    """The pixels of the edge, in order round the frame."""
    return np.concatenate([plane[0, :-1], plane[:-1, -1], plane[-1, :0:-1], plane[:0:-1, 0]])


def _outskirts(plane: np.ndarray, start: float = 0.85, end: float = 1) -> np.ndarray:
    """Booleans for the pixels between two quantiles of the distance from the centre."""
    distances = np.square(_offsets(plane.shape) / np.reshape(plane.shape, (2, 1, 1))).sum(0)
    return (distances >= np.quantile(distances, start)) & (distances <= np.quantile(distances, end))


def _background(plane: np.ndarray) -> tuple[float, float]:
    """The level far from the centre, and the deviation of its noise."""
    edge = _ring(plane)
    steps = np.sort(np.abs(np.diff(edge)))[: round(0.9 * len(edge))]
    # The smallest nine tenths of the differences of white noise have a mean of 0.93 deviations.
    return float(np.median(plane[_outskirts(plane)])), float(steps.mean() / 0.93)


def _has_wings(plane: np.ndarray, level: float) -> bool:
    """Whether the outer pixels vary symmetrically about the peak, as computed wings and rings do."""
    peak = np.array(np.unravel_index(plane.argmax(), plane.shape))
    turned = np.roll(plane[::-1, ::-1], 2 * peak + 1 - plane.shape, (0, 1))
    outer = _outskirts(plane)
    spread = np.ptp(np.percentile(plane[outer], (10, 90)))
    return bool(spread > 0.15 * abs(level) and np.median(np.abs(plane - turned)[outer]) < 0.02 * spread)


def _is_dark_on_light(plane: np.ndarray) -> bool:
    if min(plane.shape) < _LEAST_SIDE:
        return False
    level, noise = _background(plane)
    depth = level - plane[1:-1, 1:-1].min()
    is_even = np.mean(np.abs(_ring(plane) - level) > 0.1 * depth + 3 * noise) <= 0.15
    return bool(level > 0 and is_even and depth > max(3 * (plane.max() - level), 8 * noise))


def _has_pedestal(plane: np.ndarray) -> bool:
    """Whether the PSF lies on a constant offset. Wings keep falling towards the edge, and are no pedestal."""
    if min(plane.shape) < _LEAST_SIDE_WITH_PEDESTAL:
        return False
    level, noise = _background(plane)
    peak = plane.max() - level
    error = 5 * noise / np.sqrt(0.15 * plane.size)
    rise = abs(np.median(plane[_outskirts(plane, 0.7, 0.85)]) - level)
    is_level = rise <= min(0.2 * abs(level), 0.03 * peak) + error
    matters = abs(level) > error and abs(level) * plane.size > _LEAST_PEDESTAL_SHARE * np.abs(plane).sum()
    return bool(is_level and matters and peak > 8 * noise and not _has_wings(plane, level))


def _above_background(plane: np.ndarray) -> np.ndarray:
    """The PSF minus the background. Noise away from it is zeroed: clipped, it would be a new pedestal."""
    level, noise = _background(plane)
    excess = plane - level
    lit = scipy.ndimage.uniform_filter(excess, 3) > noise
    spot = scipy.ndimage.binary_propagation(excess > 5 * noise, mask=lit)
    return np.where(scipy.ndimage.binary_dilation(spot), excess.clip(0), 0)


def corrected(kernel: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Move an origin from the corner, invert dark on white and remove a pedestal; and say what was done."""
    notes = []
    if _has_origin_in_corner(kernel.mean(0)):
        kernel = np.fft.fftshift(kernel, (1, 2))
        notes.append("its origin was in the corner, and was moved to the centre")
    grey = kernel.mean(0)
    if _is_dark_on_light(grey):
        kernel = np.stack([_above_background(-plane) for plane in kernel])
        notes.append("it was dark on a light background, and was inverted")
    elif _has_pedestal(grey):
        kernel = np.stack([_above_background(plane) for plane in kernel])
        share = _background(grey)[0] / np.abs(grey).max()
        notes.append(f"a pedestal of {100 * share:.2g} % of its peak was subtracted")
    return kernel, notes


def merged_if_grey(kernel: np.ndarray) -> np.ndarray:
    """One channel if all have one shape. A channel with next to no light takes the others' mean."""
    sums = kernel.sum((1, 2), keepdims=True)
    grey = kernel.mean(0, keepdims=True)
    kernel = np.where(sums > 0.02 * sums.max(), kernel, grey)
    differences = np.abs(kernel / kernel.sum((1, 2), keepdims=True) - grey / grey.sum()).sum((1, 2))
    return grey if differences.max() < _SAME_SHAPE else kernel


def displacement(kernel: np.ndarray) -> tuple[int, int]:
    """Whole pixels by which the centroid lies below and to the right of the centre; none under one pixel."""
    centroid = _centroid(kernel.mean(0).clip(0))
    down, right = np.rint(centroid) * (np.abs(centroid).max() > 0.99)
    return int(down), int(right)


def centred(kernel: np.ndarray) -> np.ndarray:
    """Shift the centroid to the centre. The frame grows if light would leave it."""
    shifts = displacement(kernel)
    for axis, shift in enumerate(shifts, 1):
        lines = np.abs(kernel).sum((0, 3 - axis))
        leaving = lines[:shift] if shift >= 0 else lines[shift:]
        margin = abs(shift) * int(leaving.sum() > 1e-6 * lines.sum())
        kernel = np.pad(kernel, [(margin * (index == axis),) * 2 for index in range(3)])
        kernel = np.roll(kernel, -shift, axis)
    return kernel
