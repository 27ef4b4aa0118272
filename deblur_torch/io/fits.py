"""FITS, through the ``fits`` extra. Rows stay in the order of the file, as astropy gives them."""

import gzip
import io
import itertools
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from deblur_torch.io import bayer
from deblur_torch.io.formats import (
    FITS,
    UnusableFileError,
    check_count,
    check_size,
    check_stack,
    cut_short,
    import_extra,
)
from deblur_torch.io.photo import Extras, Metadata, Raster

_STALE_CARDS = ("BSCALE", "BZERO", "BLANK", "DATAMIN", "DATAMAX", "CHECKSUM", "DATASUM")
_HISTORY = "Processed by deblur-torch"
_VERIFY = "silentfix+ignore"
_BLOCK = 2880


@dataclass(frozen=True, eq=False, kw_only=True)
class FitsExtras(Extras):
    """The file's other units are named here, and copied by ``rewrite``."""

    mosaic: str | None
    """The colours of a sensor's pattern, row by row, if the picture was interpolated from one."""


def library() -> Any:
    """``astropy.io.fits``."""
    return import_extra("astropy.io.fits", "fits", "a FITS file")


def open_unpacked(path: Path) -> BinaryIO:
    """A file's bytes, without gzip if it has that."""
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return gzip.open(path) if is_packed else path.open("rb")  # type: ignore[return-value]


def _is_picture(unit: Any) -> bool:
    return unit.is_image and len(unit.shape) >= 2 and all(unit.shape)


def _is_colour(unit: Any) -> bool:
    return unit.shape[:-2] == (3,) and unit.header.get("CTYPE3") == "RGB"


def _count(unit: Any) -> int:
    return 1 if _is_colour(unit) else math.prod(unit.shape[:-2])


def _science(units: Any) -> list[int]:
    """The units called SCI, or else those named as the first picture is, but for a number."""
    names = {index: unit.name.rstrip("0123456789") for index, unit in enumerate(units) if _is_picture(unit)}
    wanted = "SCI" if "SCI" in names.values() else next(iter(names.values()), None)
    return [index for index, name in names.items() if name == wanted]


def _span(unit: Any) -> tuple[int, int, int]:
    """Where a unit's header starts, where its data start, and where their padding ends."""
    place = unit.fileinfo()
    return place["hdrLoc"], place["datLoc"], place["datLoc"] + place["datSpan"]


def _check_whole(path: Path, units: Any) -> None:
    """Refuse a file that ends within a unit. astropy only warns, and leaves out what follows."""
    with open_unpacked(path) as file:
        file.seek(_span(units[-1])[2])
        is_in_header = bool(following := file.read(8)) and b"XTENSION".startswith(following)
        length = file.seek(0, io.SEEK_END)
    _, start, end = _span(last := units[-1])
    # Some programs leave out the last padding. A compressed image's size is not that of its data.
    size = end - start - _BLOCK + 1 if isinstance(last, library().CompImageHDU) else last.size
    if is_in_header or length < start + size:
        chosen = [units[index] for index in _science(units)]
        total = readable = sum(map(_count, chosen))
        if not is_in_header and chosen and chosen[-1] is last:
            readable -= _count(last) - max(length - start, 0) * _count(last) // size
        raise cut_short(readable, total if readable < total else None)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Without ``uint``, astropy turns BLANK into NaN in unsigned images too.
    with path.open("rb") as file, library().open(file, memmap=False, uint=False) as units:
        for count, unit in enumerate(units, 1):
            check_count(count)
            if _is_picture(unit):
                check_size(*unit.shape[:-3:-1])
                check_stack(_count(unit), math.prod(unit.shape) // _count(unit))
        _check_whole(path, units)
        yield units


def _mosaic(unit: Any, header: Any) -> str | None:
    stated = str(header.get("BAYERPAT") or header.get("COLORTYP") or "").strip().upper()
    # A stacking program leaves the card on the three planes that it has interpolated.
    if not stated or unit.shape[:-2] == (3,):
        return None
    down, right = (int(header.get(f"{axis}BAYROFF") or 0) for axis in "YX")
    first = unit.data.reshape(-1, *unit.shape[-2:])[0]
    return bayer.pattern_of(stated, (down, right), header.get("ROWORDER") == "BOTTOM-UP", first)


def decode_all(path: Path) -> Iterator[Raster]:
    """Each plane of each science image, as floats in physical units. Blank pixels are NaN."""
    with _opened(path) as units:
        if not (chosen := [units[index] for index in _science(units)]):
            raise UnusableFileError("a FITS file that holds no image, but only tables or spectra")
        check_count(frames := sum(map(_count, chosen)))
        names = ("other FITS units",) * (sum(unit.size > 0 for unit in units) > len(chosen))
        for unit in chosen:
            header = unit.header.copy()
            if unit is not units[0]:
                header.extend(units[0].header, unique=True)
            extras = FitsExtras(format_name=FITS.name, names=names, mosaic=_mosaic(unit, header))
            metadata = Metadata(fits_header=header.tostring(), frames=frames, extras=extras)
            for plane in unit.data.reshape(_count(unit), -1, *unit.shape[-2:]):
                values = plane.transpose(1, 2, 0).astype(np.result_type(plane, np.float32).newbyteorder("="))
                values = bayer.demosaiced(values[..., 0], extras.mosaic) if extras.mosaic else values
                yield Raster(values, metadata)
            del unit.data


def _planes(raster: Raster) -> np.ndarray:
    samples, extras = raster.samples, raster.metadata.extras
    if isinstance(extras, FitsExtras) and extras.mosaic and samples.shape[2] == 3:
        samples = bayer.mosaiced(samples, extras.mosaic)
    return samples.transpose(2, 0, 1)


def _stacked(rasters: Iterable[Raster]) -> np.ndarray:
    planes = list(map(_planes, rasters))
    if len({plane.shape for plane in planes}) > 1:
        raise ValueError("the pictures differ in size, so they make no FITS cube; write a TIFF")
    return np.stack(planes)


def _write_unit(file: BinaryIO, data: np.ndarray, old_header: Any, is_first: bool) -> None:
    fits, header, buffer = library(), old_header.copy(), io.BytesIO()
    for key in _STALE_CARDS:
        header.remove(key, ignore_missing=True, remove_all=True)
    header.add_history(_HISTORY)
    units = [fits.PrimaryHDU(data, header)] if is_first else [fits.PrimaryHDU(), fits.ImageHDU(data, header)]
    if is_first and old_header.get("EXTEND"):
        units[0].header.set("EXTEND", True, after=f"NAXIS{data.ndim}")
    # Given a file, astropy would write through its descriptor.
    fits.HDUList(units).writeto(buffer, _VERIFY, checksum="CHECKSUM" in old_header)
    file.write(buffer.getbuffer()[0 if is_first else _BLOCK :])


def encode(file: BinaryIO, rasters: list[Raster]) -> None:
    """Write one image or cube under the first raster's header."""
    data, header = _stacked(rasters), library().Header.fromstring(rasters[0].metadata.fits_header or "")
    if data.shape[1] == 3:
        header["CTYPE3"] = "RGB"
    _write_unit(file, data.squeeze(tuple(axis for axis in (0, 1) if data.shape[axis] == 1)), header, True)


def rewrite(source: Path, file: BinaryIO, rasters: Iterator[Raster]) -> list[str]:
    """Copy a file with ``rasters`` in place of what ``decode_all`` gives. Returns notes for the user.

    The other units are copied byte for byte.
    """
    with _opened(source) as units, open_unpacked(source) as original:
        chosen, others = set(_science(units)), []
        for index, unit in enumerate(units):
            if index in chosen:
                data = _stacked(itertools.islice(rasters, _count(unit))).reshape(unit.shape)
                _write_unit(file, data, unit.header, not index)
            else:
                start, _, end = _span(unit)
                original.seek(start)
                file.write(original.read(end - start).ljust(end - start, b"\0"))
                others += [unit.name or str(index)] * _is_picture(unit)
    return [f"the other images in the file were copied unchanged: {', '.join(others)}"] if others else []
