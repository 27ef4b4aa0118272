"""Arrays in NumPy and MATLAB files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from deblur_torch.io.formats import UnusableFileError, check_count, check_size, check_values


def _contents(value: Any) -> list[np.ndarray]:
    """A numeric array alone, or those in a MATLAB cell array, in MATLAB's order."""
    if not isinstance(value, np.ndarray):
        return []
    if value.dtype == object:
        return [array for cell in value.ravel("F") for array in _contents(cell)]
    return [value] if value.dtype.kind in "biufc" else []


def _with_fields(variables: dict[str, Any]) -> dict[str, Any]:
    """Each field of a MATLAB struct as a variable called ``struct.field``."""
    found: dict[str, Any] = {}
    for name, value in variables.items():
        fields = getattr(getattr(value, "dtype", None), "names", None)
        found |= _with_fields({f"{name}.{key}": value[key] for key in fields}) if fields else {name: value}
    return found


def _choose(variables: dict[str, Any], names: Sequence[str]) -> list[np.ndarray]:
    matrices = {name: found for name, value in _with_fields(variables).items() if (found := _contents(value))}
    named = [name for name in matrices if name.lower().rpartition(".")[2] in names]
    candidates = named or [name for name in matrices if matrices[name][0].size > 1] or list(matrices)
    if len(candidates) != 1:
        what = f"several matrices ({', '.join(candidates)})" if candidates else "no numeric matrix"
        raise UnusableFileError(f"holds {what}; save one alone, or name it {names[0]!r}")
    return matrices[candidates[0]]


def _is_matlab(path: Path, head: bytes) -> bool:
    # Version 4 has no signature but starts with a small integer; `save -ascii` writes text under this suffix.
    return head.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and b"\0\0" in head[:4])


def _announced_values(file: IO[bytes]) -> int:
    """By a .npy header, which NumPy would trust with an allocation. Long items count as several."""
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    return abs(math.prod(shape)) * max(dtype.itemsize // 8, 1)


def _load(path: Path, head: bytes, names: Sequence[str]) -> list[np.ndarray] | None:
    if head.startswith(npy.MAGIC_PREFIX):
        with path.open("rb") as file:
            check_values(_announced_values(file))
        return [np.load(path, mmap_mode="r", allow_pickle=False)]
    if head.startswith(b"PK") and path.suffix.lower() == ".npz":
        with np.load(path, allow_pickle=False) as archive:
            members = [name for name in archive.zip.namelist() if name.endswith(".npy")]
            check_values(sum(_announced_values(archive.zip.open(name)) for name in members))
            return _choose({name.removesuffix(".npy"): archive[name] for name in members}, names)
    if head.startswith(b"MATLAB 7.3"):
        raise UnusableFileError("a MATLAB 7.3 file; save it with the option '-v7'")
    if _is_matlab(path, head):
        from scipy.io import loadmat, whosmat

        check_values(sum(math.prod(shape) for _, shape, _ in whosmat(path)))
        return _choose(loadmat(path), names)
    return None


def _planes(array: np.ndarray, planes_last: bool) -> list[np.ndarray]:
    if array.dtype.kind not in "biuf" or not array.size:
        raise UnusableFileError(f"holds {array.dtype} of shape {array.shape}, not a matrix of real numbers")
    values = array
    if array.ndim == 4 and array.shape[:2] == (1, 3):
        return [values[0]]
    values = np.atleast_2d(values if array.ndim <= 2 else values.squeeze())
    if array.ndim > 2 and array.shape[-2:] == (array.size, 1):
        values = values.T
    if values.ndim == 3 and values.shape[2] == 3 and min(values.shape[:2]) > 3:
        return [values.transpose(2, 0, 1)]
    values = values.T.swapaxes(-1, -2) if planes_last else values
    check_count(math.prod(values.shape[:-2]))
    return list(values.reshape(-1, 1, *values.shape[-2:]))


def read_planes(path: Path, names: Sequence[str]) -> list[np.ndarray] | None:
    """The (C, h, w) planes of a .npy, .npz or .mat file, or None for any other kind of file.

    C is 3 for an array of shape (h, w, 3) or (1, 3, h, w), and else 1. NumPy's planes lie along the first
    axis, and MATLAB's along the last, or in cells. Of several variables, the one with one of ``names`` is
    taken. The planes keep the file's type. Nothing is unpickled.
    """
    with path.open("rb") as file:
        head = file.read(16)
    arrays = _load(path, head, names)
    if arrays is None:
        return None
    planes = [plane for array in arrays for plane in _planes(array, _is_matlab(path, head))]
    for plane in planes:
        check_size(*plane.shape[:0:-1])
        if not np.isfinite(plane).all():
            raise UnusableFileError("holds NaN or infinite values")
    return planes
