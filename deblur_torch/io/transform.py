"""From one file to another, picture by picture, keeping all that the file holds besides."""

import dataclasses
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
from deblur_torch.io.exif import parse_exif
from deblur_torch.io.formats import FITS, GIF, TIFF, VIDEO, Format, format_of_name
from deblur_torch.io.photo import Photo, Raster
from deblur_torch.io.reading import read_frames, to_photo
from deblur_torch.io.samples import without_blanks
from deblur_torch.io.signatures import format_of_contents
from deblur_torch.io.tiff import stacks as tiff_stacks
from deblur_torch.io.tiff.extras import TiffExtras
from deblur_torch.io.writing import encode, format_for, losses, to_raster, write_photo

Operator = Callable[[Photo], Photo]


def _rewrite_video(source: Path, target: Path, operator: Operator) -> list[str]:
    def process(raster: Raster) -> np.ndarray | None:
        photo = to_photo(raster)
        result = operator(dataclasses.replace(photo, image=photo.image.clone()))  # it may work in place
        is_same = raster.orientation == 1 and torch.equal(result.image.cpu(), photo.image)
        return None if is_same else to_raster(result, VIDEO).samples

    return video.rewrite(source, target, process)


def _describes_axes(source: Path) -> bool:
    with source.open("rb") as file, tifffile.TiffFile(file) as tiff:
        return tiff.is_imagej or tiff.is_ome or (tiff.is_shaped and tiff.pages.first.axes[0] == "S")


def _notes(photo: Photo, file_format: Format) -> list[str]:
    metadata, lost = photo.metadata, losses(photo, file_format)
    notes = [f"{file_format.name} cannot hold the input's {', '.join(lost)}"] if lost else []
    if metadata.unread:
        notes.append(f"not kept: the input's {', '.join(metadata.unread)}")
    if metadata.is_raw:
        is_linear = file_format in (TIFF, FITS)
        notes.append(f"the raw file was developed {'in linear light' if is_linear else 'to sRGB'}")
    if file_format is TIFF and isinstance(metadata.extras, TiffExtras) and metadata.extras.bands.size:
        notes.append("the bands that are neither colour nor alpha were copied unchanged")
    return notes + ["GIF holds 255 colours a frame; .png and .webp hold all"] * (file_format is GIF)


def _write_many(source: Path, output: Path, file: BinaryIO, photos: Iterator[Photo]) -> list[str]:
    file_format, source_format = format_of_name(output), format_of_contents(source)
    is_same, rasters = file_format is source_format, (to_raster(photo, file_format) for photo in photos)
    if file_format is FITS and is_same:
        return fits.rewrite(source, file, rasters)
    if file_format is TIFF:
        tiff_stacks.encode_all(file, output.name, rasters, source if is_same else None)
    else:
        encode(file, rasters, file_format)
    is_bare = not (is_same or source_format is FITS or file_format.has_animation)
    return [f"{file_format.name} holds the input's pictures, but no sound, timing or scale"] * is_bare


def _filled(photo: Photo) -> Photo:
    """Blanks among whole numbers take the nearest value, as among floats, so that they spread nowhere."""
    if photo.blank is None or photo.metadata.bit_depth == 32:
        return photo
    values = without_blanks(photo.image[0].permute(1, 2, 0).numpy(), photo.blank)
    return dataclasses.replace(photo, image=torch.from_numpy(values).permute(2, 0, 1)[None].contiguous())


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


def transform_file(
    source: str | Path, output: str | Path, operator: Operator, *, overwrite: bool = True
) -> list[str]:
    """Apply an operator to each picture of a file, and write the results as the file was stored.

    A TIFF keeps its pages and its ImageJ or OME calibration, a FITS file its headers and other units, a JPEG
    its gain map and clip, and a video or an animation its timing. An output that holds one picture gets the
    first. A still image or a stack that the operator leaves as it was is, in its own format, copied byte for
    byte. The output appears whole or not at all.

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
        count, is_animated = first.metadata.frames, first.metadata.duration is not None
        format_for(output, first.image, is_animated)
        photos: Iterator[Photo] = map(_filled, itertools.chain([first], frames))
        if file_format is not source_format or first.metadata.is_raw:
            photos = map(operator, photos)
        elif results := _unless_left(source, photos, operator):
            photos = results
        else:
            with fits.open_unpacked(source) as original, atomic_file(output, overwrite=overwrite) as file:
                shutil.copyfileobj(original, file)
            return []
        first = next(photos)
        notes = _notes(first, file_format)
        holds_many = file_format in (TIFF, FITS) or (is_animated and file_format.has_animation)
        keeps_layout = file_format is source_format and (
            file_format is FITS or (file_format is TIFF and _describes_axes(source))
        )
        if (count > 1 and holds_many) or keeps_layout:
            if file_format is TIFF and parse_exif(first.metadata.exif).children:
                notes.append(
                    "not kept: the input's EXIF subdirectories, such as its exposure and GPS position"
                )
            with atomic_file(output, overwrite=overwrite) as file:
                return notes + _write_many(source, output, file, itertools.chain([first], photos))
    write_photo(output, first, overwrite=overwrite)
    return notes + [f"this is only the first of the file's {count} pictures"] * (count > 1)
