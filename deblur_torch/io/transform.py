"""From one file to another, picture by picture, keeping all that the file holds besides."""

import dataclasses
import gzip
import itertools
import shutil
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import numpy as np
import tifffile
import torch

from deblur_torch.io import fits, video
from deblur_torch.io.atomic import atomic_file, atomic_path
from deblur_torch.io.formats import FITS, TIFF, VIDEO, Format, format_of_name
from deblur_torch.io.photo import Photo, Raster
from deblur_torch.io.reading import read_frames, to_photo
from deblur_torch.io.signatures import format_of_contents
from deblur_torch.io.tiff import stacks as tiff_stacks
from deblur_torch.io.writing import format_for, losses, to_raster, write_photo

Operator = Callable[[Photo], Photo]


def _rewrite_video(source: Path, target: Path, operator: Operator) -> list[str]:
    def process(raster: Raster) -> np.ndarray | None:
        photo = to_photo(raster)
        result = operator(photo)
        is_same = raster.orientation == 1 and torch.equal(result.image.cpu(), photo.image)
        return None if is_same else to_raster(result, VIDEO).samples

    return video.rewrite(source, target, process)


def _needs_calibration(source: Path) -> bool:
    with source.open("rb") as file, tifffile.TiffFile(file) as tiff:
        return tiff.is_imagej or tiff.is_ome or tiff.is_geotiff


def _notes(photo: Photo, file_format: Format) -> list[str]:
    lost = losses(photo, file_format)
    notes = [f"{file_format.name} cannot hold the input's {', '.join(lost)}"] if lost else []
    if photo.metadata.is_raw:
        is_linear = file_format in (TIFF, FITS)
        notes.append(f"the raw file was developed {'in linear light' if is_linear else 'to sRGB'}")
    return notes


def _write_many(source: Path, output: Path, file: BinaryIO, photos: Iterator[Photo]) -> list[str]:
    file_format, is_same = format_of_name(output), format_of_name(output) is format_of_contents(source)
    rasters = (to_raster(photo, file_format) for photo in photos)
    if file_format is TIFF:
        tiff_stacks.encode_all(file, output.name, rasters, source if is_same else None)
    elif is_same:
        return fits.rewrite(source, file, rasters)
    else:
        fits.encode(file, list(rasters))
    return []


def _is_near(before: torch.Tensor | None, after: torch.Tensor | None, bit_depth: int) -> bool:
    """Whether both would be stored as the same samples."""
    if before is None or after is None or before.shape != after.shape:
        return before is after
    difference = float((after.detach().cpu() - before).abs_().amax())
    return difference == 0 or (bit_depth < 32 and difference < 0.49 / (2**bit_depth - 1))


def _changed(operator: Operator, photo: Photo) -> Photo | None:
    """The operator's result, or None if it left the photo as it was."""
    # An operator may work in place.
    alpha = None if photo.alpha is None else photo.alpha.clone()
    result = operator(dataclasses.replace(photo, image=photo.image.clone(), alpha=alpha))
    planes = ((photo.image, result.image), (photo.alpha, result.alpha))
    is_near = all(_is_near(*pair, photo.metadata.bit_depth) for pair in planes)
    return None if is_near and result.metadata == photo.metadata else result


def _unless_left(source: Path, photos: Iterator[Photo], operator: Operator) -> Iterator[Photo] | None:
    """The results, or None if every picture was left. Those before the first change are read again."""
    for left, photo in enumerate(photos):
        if result := _changed(operator, photo):
            return itertools.chain(
                itertools.islice(read_frames(source), left), [result], map(operator, photos)
            )
    return None


def _copy(source: Path, file: BinaryIO) -> None:
    """Byte for byte; but a FITS file in gzip is unpacked, as the output's name says."""
    with source.open("rb") as original:
        is_packed = original.peek(2).startswith(b"\x1f\x8b")
        shutil.copyfileobj(gzip.open(original) if is_packed else original, file)  # noqa: SIM115


def transform_file(
    source: str | Path, output: str | Path, operator: Operator, *, overwrite: bool = True
) -> list[str]:
    """Apply an operator to each picture of a file, and write the results as the file was stored.

    A TIFF keeps its pages and its ImageJ or OME calibration, a FITS file its headers and other units, and a
    video its sound and timing. Pages and frames are held one at a time. An output that holds one picture
    gets the first. A still image or a stack that the operator leaves as it was is, in its own format, copied
    byte for byte. The output appears whole or not at all.

    Args:
        source: an image, a stack or a video.
        output: the file to write; its suffix decides its format.
        operator: takes a ``Photo`` and returns it with another ``image`` of the same shape.
        overwrite: whether an existing output is replaced, or raises ``FileExistsError``.

    Returns:
        A sentence for each thing that the output could not keep.
    """
    source, output = Path(source), Path(output)
    file_format, source_format = format_of_name(output), format_of_contents(source)
    if file_format is source_format is VIDEO:
        with atomic_path(output, overwrite=overwrite) as partial:
            return _rewrite_video(source, partial, operator)
    with closing(read_frames(source)) as frames:
        first = next(frames)
        if format_for(output, first.image) is VIDEO:
            raise ValueError(f"{output}: a video is written only from a video; use .png or .tif")
        count = first.metadata.frames
        has_many = count > 1 and source_format in (TIFF, FITS, VIDEO) and file_format in (TIFF, FITS)
        is_copy = file_format is source_format and (
            file_format is FITS or (file_format is TIFF and _needs_calibration(source))
        )
        photos = itertools.chain([first], frames)
        if file_format is not source_format or first.metadata.is_raw:
            photos = map(operator, photos)
        elif results := _unless_left(source, photos, operator):
            photos = results
        else:
            with atomic_file(output, overwrite=overwrite) as file:
                _copy(source, file)
            return []
        first = next(photos)
        notes = _notes(first, file_format)
        if has_many or is_copy:
            with atomic_file(output, overwrite=overwrite) as file:
                notes += _write_many(source, output, file, itertools.chain([first], photos))
            is_bare = source_format is not file_format and source_format is not FITS
            return (
                notes
                + [f"{file_format.name} holds the input's pictures, but no sound, timing or scale"] * is_bare
            )
    write_photo(output, first, overwrite=overwrite)
    return notes + [f"this is only the first of the file's {count} pictures"] * (count > 1)
