"""Reading blur kernels."""

import warnings
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from deblur_torch.io import psf
from deblur_torch.io.arrays import read_planes
from deblur_torch.io.formats import IMAGE_SUFFIXES, Limits, UnusableFileError, blaming, check_stack, limited
from deblur_torch.io.photo import Photo
from deblur_torch.io.reading import read_frames
from deblur_torch.io.signatures import identify
from deblur_torch.io.text.matrix import parse_matrix

_VARIABLE_NAMES = ("kernel", "psf", "k", "f", "h", "ker", "kernels", "psfs")
_LIMITS = Limits(pixels=2048**2, values=100_000_000, subject=" for a kernel")
_LARGEST_TEXT = 10_000_000


class KernelWarning(UserWarning):
    """A kernel was corrected on reading, or will shift the result."""


def _weights(photo: Photo) -> np.ndarray:
    black, white = photo.metadata.value_range
    weights = photo.image.double() * (white - black) + black
    if photo.alpha is not None:
        # Over black, unless the paint is black itself.
        over_black = weights * photo.alpha
        weights = over_black if over_black.any() or photo.alpha.amin() == 1 else photo.alpha.double()
    return weights[0].numpy() if photo.blank is None else weights[0].numpy() * ~photo.blank.transpose(2, 0, 1)


def _text_plane(path: Path) -> np.ndarray:
    if (size := path.stat().st_size) > _LARGEST_TEXT:
        raise UnusableFileError(
            f"too large for a kernel in text: {size / 1e6:,.1f} MB, "
            f"and the limit is {_LARGEST_TEXT / 1e6:.0f}; crop it, or save it as .npy"
        )
    return parse_matrix(path.read_bytes())[None]


def _planes(path: Path) -> list[np.ndarray]:
    damage = "the kernel file is truncated or damaged"
    with blaming(path, damage):
        is_picture = identify(path) is not None or path.suffix.lower() in IMAGE_SUFFIXES
        if planes := read_planes(path, _VARIABLE_NAMES) or ([] if is_picture else [_text_plane(path)]):
            return planes
    for photo in read_frames(path):
        with blaming(path, damage):
            check_stack(photo.metadata.frames, photo.image.numel())
        planes.append(_weights(photo))
    return planes


def _choose(planes: list[np.ndarray], plane: int | None, path: Path) -> np.ndarray:
    count = len(planes)
    if plane is None and count > 1:
        brightest = 1 + int(np.argmax([weights.max() for weights in planes]))
        raise ValueError(
            f"{path}: holds {count} planes of shape {planes[0].shape[1:]}, and plane {brightest} has the "
            f"highest peak; choose one from 1 to {count} with --kernel-plane N (in Python, plane=N)"
        )
    if plane is not None and not 1 <= plane <= count:
        raise ValueError(f"{path}: has no plane {plane}; its planes are numbered from 1 to {count}")
    return planes[(plane or 1) - 1]


def _describe_shift(down: int, right: int) -> str:
    parts = ((right, "left of", "right of"), (down, "above", "below"))
    return " and ".join(f"{abs(shift)} px {sides[shift > 0]}" for shift, *sides in parts if shift)


def read_kernel_with_notes(
    path: str | Path, *, plane: int | None = None, centre: bool = False, as_is: bool = False
) -> tuple[Tensor, list[str]]:
    """``read_kernel``, with its warnings as a list of sentences."""
    path = Path(path)
    with limited(_LIMITS):
        weights = np.array(_choose(_planes(path), plane, path), np.float64)
    if not weights.any():
        raise ValueError(f"{path}: the kernel is all zero")
    peak = np.abs(weights).max()
    weights, done = (weights / peak, []) if as_is else psf.corrected(weights / peak)
    notes = [f"{'; '.join(done)} (--kernel-as-is, or as_is=True, prevents this)"] if done else []
    if weights.sum() <= 1e-6 * np.abs(weights).sum():
        total = float(weights.sum()) * float(peak) / len(weights)
        raise ValueError(f"{path}: the kernel sums to {total:.3g}, and a blur's sum is positive")
    weights = psf.merged_if_grey(weights)
    if shift := _describe_shift(*psf.displacement(weights)):
        if centre:
            weights = psf.centred(weights)
            notes.append(f"its centroid was {shift} its centre, and was moved there")
        elif not as_is:
            notes.append(
                f"its centroid is {shift} its centre, so the result is shifted the other way "
                "(--centre-kernel, or centre=True, centres it)"
            )
    kernel = torch.from_numpy(weights / weights.sum((1, 2), keepdims=True)).float()[None].contiguous()
    return kernel, [f"the kernel {path}: {note}" for note in notes]


def read_kernel(
    path: str | Path, *, plane: int | None = None, centre: bool = False, as_is: bool = False
) -> Tensor:
    """Read a convolution kernel from a picture, FITS, .npy, .npz, .mat or text file.

    A pedestal is subtracted, dark on white is inverted, and an origin in the corner is moved to the centre,
    ``size // 2``. Each correction gives a ``KernelWarning``, as does a centroid that is a pixel or more off
    the centre. The kernel is never flipped.

    Args:
        path: the file.
        plane: which plane of a stack, or cell of a MATLAB cell array, counted from 1.
        centre: shift the kernel by whole pixels so that its centroid is at its centre.
        as_is: make none of the three corrections, and give no warning.

    Returns:
        (1, 1, h, w) float32, or (1, 3, h, w) if red, green and blue differ in shape. Each channel sums to 1.
    """
    kernel, notes = read_kernel_with_notes(path, plane=plane, centre=centre, as_is=as_is)
    for note in notes:
        warnings.warn(note, KernelWarning, stacklevel=2)
    return kernel
