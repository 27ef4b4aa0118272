"""The steps that every command which turns photos into photos shares."""

import dataclasses
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from torch import Tensor
from tqdm import tqdm

from deblur_torch.cli.outputs import Output
from deblur_torch.io import Photo, transform_file
from deblur_torch.io.formats import FITS, format_of_name
from deblur_torch.ops.levels import Levels, looks_measured


def already_done(output: Output) -> str:
    """The line for a file that the same command wrote earlier."""
    return f"{output.origin.source} -> {output.path} (already done)"


def takes_floats(output: Output, as_float: bool) -> bool:
    """FITS is written as floats in any case."""
    return as_float or format_of_name(output.path) is FITS


def process_file(output: Output, as_float: bool, operator: Callable[[Photo], Tensor]) -> list[str]:
    """Write what ``operator`` makes of each picture; return lines that say where, and what was not kept."""
    source, path, overwrite = output.origin.source, output.path, output.check()
    if as_float and (file_format := format_of_name(path)).largest_bit_depth < 32:
        raise ValueError(f"{path}: {file_format.name} holds no floats; --float needs .tif or .fits")
    as_float = takes_floats(output, as_float)
    pictures = 0
    with ExitStack() as writing, tqdm(unit="picture", leave=False, disable=None, delay=1) as bar:

        def process(photo: Photo) -> Photo:
            nonlocal pictures
            photo = photo.as_float() if as_float else photo
            result = dataclasses.replace(photo, image=operator(photo))
            if (pictures := pictures + 1) == 1:  # An input that fails before this leaves no folder behind.
                writing.enter_context(output.recording())
            if photo.metadata.frames > 1:
                bar.total = photo.metadata.frames
                bar.update()
            return result

        notes = transform_file(source, path, process, overwrite=overwrite)
    return [f"{source} -> {path}", *(f"  note: {note}" for note in notes)]


def levels_for(photo: Photo, image: Tensor) -> Levels | None:
    """The levels of a file of over 8 bits whose values leave most of the range unused."""
    return Levels.of(image) if photo.metadata.bit_depth > 8 and looks_measured(image) else None


def check_mask_fits(mask: Tensor, path: Path, image: Tensor) -> None:
    """Refuse, naming its file, a mask of another size than the photo."""
    (height, width), wanted = mask.shape[-2:], tuple(image.shape[-2:])
    if (height, width) != wanted:
        hint = "; masks are drawn on the upright photo" if (width, height) == wanted else ""
        raise ValueError(
            f"the mask {path} has size {width}x{height}, but the photo has size {wanted[1]}x{wanted[0]}{hint}"
        )
