"""Where each result goes, and whether it may be written there."""

import itertools
import os
import re
import unicodedata
from argparse import Namespace
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path

from deblur_torch.cli.inputs import is_video
from deblur_torch.cli.origins import (
    Origin,
    Record,
    is_as_written,
    place_of,
    read_record,
    recording,
    settings_of,
)
from deblur_torch.io import check_writable
from deblur_torch.io.atomic import clear_partials
from deblur_torch.io.formats import IMAGE_SUFFIXES, PNG, TIFF, VIDEO, format_of_name
from deblur_torch.io.reading import is_image
from deblur_torch.io.signatures import RAW, format_of_contents, identify

Name = tuple[str, str]
"""A stem, which may begin with subfolders, and a suffix. A number goes between them."""

_PACKED_SUFFIXES = (".gz", ".fz")


def _identity(path: Path) -> tuple[int, int] | Path:
    """Equal for two paths of one file, whether through links or a difference of case."""
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


class OutputGuard:
    """Decides whether a path may be written.

    An input never is, nor a photo under an input folder that no command wrote. Any other file that exists
    is replaced only if forced.
    """

    def __init__(self, inputs: Iterable[Path | None], force: bool) -> None:
        self.force = force
        self._inputs = {_identity(path) for path in inputs if path is not None}

    def is_input(self, path: Path) -> bool:
        """Whether the command reads this file, under any name."""
        return _identity(path) in self._inputs

    def _is_original(self, path: Path) -> bool:
        folders = (*Path(os.path.normpath(path.absolute())).parents, *path.resolve().parents)
        return (
            path.is_file()
            and any(_identity(folder) in self._inputs for folder in folders)
            and (is_image(path) or is_video(path))
            and not is_as_written(path)
        )

    def check(self, path: Path, is_own: bool = False) -> None:
        """Raise unless ``path`` can be written. ``is_own`` says that this same command wrote it before."""
        if self.is_input(path):
            raise ValueError(f"{path}: the output would replace an input; choose another name or folder")
        if self._is_original(path):
            raise ValueError(
                f"{path}: the output would replace a photo under an input folder; choose another folder"
            )
        check_writable(path, overwrite=self.force or is_own)


@dataclass(frozen=True)
class Output:
    """A file that is to be written from an input."""

    path: Path
    origin: Origin
    guard: OutputGuard
    is_recorded: bool = True

    def is_done(self) -> bool:
        """Whether the same command wrote it earlier, and it need not be written again."""
        clear_partials(self.path)
        return self.is_recorded and not self.guard.force and self.origin.has_made(self.path)

    def check(self) -> bool:
        """Raise unless it can be written. Returns whether a file of its name may be replaced."""
        is_own = self.is_done()
        self.guard.check(self.path, is_own)
        return self.guard.force or is_own

    def recording(self) -> AbstractContextManager[None]:
        """The context in which to write it."""
        return recording(self.path, self.origin) if self.is_recorded else nullcontext()


def _folded(name: str) -> str:
    """Equal for names that macOS or Windows take for one. Results are copied to such disks, too."""
    return unicodedata.normalize("NFC", name).casefold()


def _unique_names(wanted: Sequence[Name], in_use: Collection[str]) -> list[str]:
    """Join each name. One that is in use is numbered, past any name that another wants for itself."""
    reserved = {_folded(stem + suffix) for stem, suffix in wanted}
    taken = set(map(_folded, in_use))
    names = []
    for stem, suffix in wanted:
        name = stem + suffix
        if _folded(name) in taken:
            numbered = (f"{stem}-{number}{suffix}" for number in itertools.count(2))
            name = next(
                free for free in numbered if _folded(free) not in taken and _folded(free) not in reserved
            )
        taken.add(_folded(name))
        names.append(name)
    return names


def _earlier_outputs(folder: Path, wanted: Sequence[Name]) -> list[dict[str, Record]]:
    """For each name, the records of the files that have it, with a number or without."""
    found: dict[str, dict[str, Record]] = {_folded(stem + suffix): {} for stem, suffix in wanted}
    for subfolder, suffix in {(Path(stem).parent, _folded(suffix)) for stem, suffix in wanted}:
        number = re.compile(rf"-\d+(?={re.escape(suffix)}$)")
        for path in sorted((folder / subfolder).glob("*")):
            name = str(subfolder / path.name)
            for plain in {_folded(name), number.sub("", _folded(name))} & found.keys():
                if record := read_record(path):
                    found[plain][name] = record
    return [found[_folded(stem + suffix)] for stem, suffix in wanted]


def assign_names(folder: Path, origins: Sequence[Origin], wanted: Sequence[Name]) -> list[Path]:
    """A file in the folder for each input: the one that it had before, or one that no other input has.

    An input is known by its path or, if it was moved, by its name and contents.
    """
    earlier = _earlier_outputs(folder, wanted)
    unclaimed = {name for records in earlier for name in records}
    in_use, names = set(unclaimed), dict[int, str]()
    for key, (index, origin) in itertools.product(("place", "contents"), enumerate(origins)):
        for name, record in earlier[index].items():
            if index in names or name not in unclaimed:
                continue
            with suppress(OSError):  # An input that cannot be read is reported when its turn comes.
                own = place_of(origin.source, (folder / name).parent) if key == "place" else origin.contents
                if record[key] == own:
                    names[index] = name
                    unclaimed.remove(name)
    # An input whose name stays whole has the first claim on it.
    rest = [index for index in range(len(origins)) if index not in names]
    rest.sort(key=lambda index: Path("".join(wanted[index])).name != origins[index].source.name)
    names |= zip(rest, _unique_names([wanted[index] for index in rest], in_use), strict=True)
    return [folder / names[index] for index in range(len(origins))]


def stems_of(sources: Mapping[Path, Path]) -> list[str]:
    """Each source's subfolder and name, without its suffix or that of its compression."""
    names = (Path(source.stem) if source.suffix.lower() in _PACKED_SUFFIXES else source for source in sources)
    return [str(subfolder / name.stem) for name, subfolder in zip(names, sources.values(), strict=True)]


def _own_suffix(source: Path) -> str:
    """The suffix of the input's true format; where that cannot be written, of one that loses little."""
    try:
        file_format = format_of_contents(source) or (TIFF if identify(source) == RAW else PNG)
    except OSError:
        return PNG.suffixes[0]  # Reading it will fail too, and be reported then.
    if source.suffix.lower() in file_format.suffixes:
        return source.suffix
    return ".mkv" if file_format is VIDEO else file_format.suffixes[0]


def _names_a_file(options: Namespace) -> bool:
    """``-o`` is a file if one file was given and it has a suffix."""
    if not options.output:
        raise ValueError("the output's name is empty")
    target = Path(options.output)
    if not target.suffix or target.is_dir() or options.output.endswith(("/", os.sep)):
        return False
    if len(options.inputs) == 1 and not options.inputs[0].is_dir():
        named = format_of_name(target)
        if options.format and f".{options.format}" not in named.suffixes:
            raise ValueError(f"{target}: its suffix and --format {options.format} disagree")
        return True
    if target.suffix.lower() in (*IMAGE_SUFFIXES, *VIDEO.suffixes):
        raise ValueError(f"{target}: looks like one file, but several files or a folder need -o FOLDER")
    return False


def plan_outputs(options: Namespace, sources: Mapping[Path, Path], guard: OutputGuard) -> list[Output]:
    """An output for each source."""
    target, settings = Path(options.output), settings_of(options)
    origins = [Origin(source, settings) for source in sources]
    if _names_a_file(options):
        # One file appears whole or not at all, so only its report can be left to finish.
        is_recorded = bool(getattr(options, "report", None))
        return [Output(target, origin, guard, is_recorded) for origin in origins]
    suffixes = [f".{options.format}" if options.format else _own_suffix(source) for source in sources]
    paths = assign_names(target, origins, list(zip(stems_of(sources), suffixes, strict=True)))
    return [Output(path, origin, guard) for path, origin in zip(paths, origins, strict=True)]
