"""Which files to read."""

from argparse import Namespace
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from deblur_torch.cli.failures import Failures, warn
from deblur_torch.cli.origins import place_of, read_record
from deblur_torch.io.formats import VIDEO
from deblur_torch.io.reading import is_image, is_readable, list_files
from deblur_torch.io.signatures import foreign_format, identify

_SOUND_SUFFIXES = (".m4a", ".m4b", ".mka", ".wma")


def is_video(path: Path) -> bool:
    return is_readable(path) and path.suffix.lower() not in _SOUND_SUFFIXES and identify(path) == VIDEO.name


def _is_special(path: Path) -> bool:
    """A named pipe, a socket or a device, which may never answer."""
    return path.exists() and not (path.is_file() or path.is_dir())


def _written_from_neighbours(files: Sequence[Path]) -> set[Path]:
    """The files that a command wrote from others in their own folder."""
    found = set()
    for folder, group in groupby(sorted(files, key=lambda file: file.parent), lambda file: file.parent):
        places = {file: place_of(file, folder) for file in group}
        known = set(places.values())
        found |= {file for file in places if (record := read_record(file)) and record["place"] in known}
    return found


def _folder_inputs(folder: Path, recursive: bool, outputs: Sequence[Path]) -> list[Path]:
    """A folder's images or, if it has none, its videos. Other pictures and videos get a note."""
    # Results of an earlier command are no inputs.
    inner = [output for output in outputs if folder.resolve() in output.parents]
    files = [file for file in list_files(folder, recursive) if not _is_special(file)]
    files = [file for file in files if not any(output in file.resolve().parents for output in inner)]
    if folder.resolve() in outputs:
        results = _written_from_neighbours(files)
        files = [file for file in files if file not in results]
    chosen = list(filter(is_image, files)) or list(filter(is_video, files))
    for file in sorted({*files} - {*chosen}):
        if is_video(file):
            warn(f"{file}: a video among photos is passed over; name it to have it done")
        elif is_readable(file) and (name := foreign_format(file, pictures_only=True)):
            warn(f"{file}: passed over, since it is {name}, a format that deblur-torch does not read")
    if not chosen:
        raise ValueError(
            "the folder holds no images" + " (--recursive searches subfolders)" * (not recursive)
        )
    return chosen


def find_inputs(options: Namespace, failures: Failures) -> dict[Path, Path]:
    """The named files and those in the named folders, each once, with the subfolder in which it lies."""
    places = (getattr(options, name, None) for name in ("output", "report"))
    outputs = [Path(place).resolve() for place in places if place]
    found: dict[Path, tuple[Path, Path]] = {}
    for argument in options.inputs:
        with failures.recording(argument):
            argument.stat()
            if _is_special(argument):
                raise ValueError("a pipe or a device, and not a file; save its contents to a file first")
            is_folder = argument.is_dir()
            for file in _folder_inputs(argument, options.recursive, outputs) if is_folder else [argument]:
                subfolder = file.parent.relative_to(argument) if is_folder else Path()
                found.setdefault(file.parent.resolve() / file.name, (file, subfolder))
    return dict(found.values())
