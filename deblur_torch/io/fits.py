"""FITS, through the ``fits`` extra. Rows stay in the order of the file, as astropy gives them."""

import io
import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from deblur_torch.io.formats import UnusableFileError, check_size, import_extra
from deblur_torch.io.photo import Metadata, Raster

_STALE_CARDS = ("BSCALE", "BZERO", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM")
_HISTORY = "Processed by deblur-torch"
_VERIFY = "silentfix+ignore"


def library() -> Any:
    """``astropy.io.fits``."""
    return import_extra("astropy.io.fits", "fits", "a FITS file")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Without ``uint``, astropy turns BLANK into NaN in unsigned images too.
    with path.open("rb") as file, library().open(file, memmap=False, uint=False) as units:
        yield units


def _is_picture(unit: Any) -> bool:
    return unit.is_image and len(unit.shape) >= 2 and all(unit.shape)


def _science(units: Any) -> list[int]:
    """The units called SCI, or else those named as the first picture is, but for a number."""
    names = {index: unit.name.rstrip("0123456789") for index, unit in enumerate(units) if _is_picture(unit)}
    if not names:
        raise UnusableFileError("a FITS file that holds no image, but only tables or spectra")
    wanted = "SCI" if "SCI" in names.values() else next(iter(names.values()))
    return [index for index, name in names.items() if name == wanted]


def _is_colour(unit: Any) -> bool:
    return unit.shape[:-2] == (3,) and unit.header.get("CTYPE3") == "RGB"


def _count(unit: Any) -> int:
    return 1 if _is_colour(unit) else math.prod(unit.shape[:-2])


def decode_all(path: Path) -> Iterator[Raster]:
    """Each plane of each science image, as floats in physical units. Blank pixels are NaN."""
    with _opened(path) as units:
        chosen = [units[index] for index in _science(units)]
        frames = sum(map(_count, chosen))
        for unit in chosen:
            check_size(*unit.shape[:-3:-1])
            header = unit.header.copy()
            if unit is not units[0]:
                header.extend(units[0].header, unique=True)
            metadata = Metadata(fits_header=header.tostring(), frames=frames)
            for plane in unit.data.reshape(_count(unit), -1, *unit.shape[-2:]):
                values = plane.transpose(1, 2, 0)
                yield Raster(values.astype(np.result_type(values, np.float32).newbyteorder("=")), metadata)
            del unit.data


def _unit(kind: Any, data: np.ndarray, header: Any) -> Any:
    header = header.copy()
    for key in _STALE_CARDS:
        header.remove(key, ignore_missing=True, remove_all=True)
    header.add_history(_HISTORY)
    return kind(data, header)


def _stacked(rasters: Iterable[Raster]) -> np.ndarray:
    planes = [raster.samples.transpose(2, 0, 1) for raster in rasters]
    if len({plane.shape for plane in planes}) > 1:
        raise ValueError("the pictures differ in size, so they make no FITS cube; write a TIFF")
    return np.stack(planes)


def encode(file: BinaryIO, rasters: list[Raster]) -> None:
    """Write one image or cube under the first raster's header."""
    fits, data = library(), _stacked(rasters)
    header = fits.Header.fromstring(rasters[0].metadata.fits_header or "")
    if data.shape[1] == 3:
        header["CTYPE3"] = "RGB"
    data = data.squeeze(tuple(axis for axis in (0, 1) if data.shape[axis] == 1))
    buffer = io.BytesIO()
    _unit(fits.PrimaryHDU, data, header).writeto(buffer, _VERIFY, checksum="CHECKSUM" in header)
    file.write(buffer.getbuffer())


def rewrite(source: Path, file: BinaryIO, rasters: Iterator[Raster]) -> list[str]:
    """Copy a file with ``rasters`` in place of what ``decode_all`` gives. Returns notes for the user."""
    fits = library()
    with _opened(source) as units:
        chosen = _science(units)
        for index in chosen:
            old = units[index]
            data = _stacked(itertools.islice(rasters, _count(old))).reshape(old.shape)
            units[index] = _unit(fits.ImageHDU if index else fits.PrimaryHDU, data, old.header)
            if "CHECKSUM" in old.header:
                units[index].add_checksum()
        others = [
            unit.name or str(index)
            for index, unit in enumerate(units)
            if _is_picture(unit) and index not in chosen
        ]
        units.writeto(buffer := io.BytesIO(), _VERIFY)
        file.write(buffer.getbuffer())
    return [f"the other images in the file were copied unchanged: {', '.join(others)}"] if others else []
