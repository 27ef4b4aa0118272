"""Which files to read, and where each result goes."""

import itertools
import os
import unicodedata
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from deblur_torch.cli.failures import Failures, warn
from deblur_torch.io import check_writable
from deblur_torch.io.formats import IMAGE_SUFFIXES, PNG, TIFF, VIDEO, format_of_name
from deblur_torch.io.reading import is_image, is_readable, list_files
from deblur_torch.io.signatures import RAW, foreign_format, format_of_contents, identify

_PACKED_SUFFIXES = (".gz", ".fz")
_SOUND_SUFFIXES = (".m4a", ".m4b", ".mka", ".wma")


def _identity(path: Path) -> tuple[int, int] | Path:
    """Equal for two paths of one file, whether through links or a difference of case."""
    try:
        status = path.stat()
    except OSError:
        return path
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _folded(name: str) -> str:
    """Equal for names that macOS or Windows take for one. Results are copied to such disks, too."""
    return unicodedata.normalize("NFC", name).casefold()


def _is_video(path: Path) -> bool:
    return is_readable(path) and path.suffix.lower() not in _SOUND_SUFFIXES and identify(path) == VIDEO.name


def _folder_inputs(folder: Path, recursive: bool, outputs: Sequence[Path]) -> list[Path]:
    """A folder's images or, if it has none, its videos. Other pictures and videos get a note."""
    # Results of an earlier command are no inputs, unless their folder is the one that was named.
    inner = [output for output in outputs if folder.resolve() in output.parents]
    files = list_files(folder, recursive)
    files = [file for file in files if not any(output in file.resolve().parents for output in inner)]
    chosen = list(filter(is_image, files)) or list(filter(_is_video, files))
    for file in sorted({*files} - {*chosen}):
        if _is_video(file):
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
            is_folder = argument.is_dir()
            for file in _folder_inputs(argument, options.recursive, outputs) if is_folder else [argument]:
                subfolder = file.parent.relative_to(argument) if is_folder else Path()
                found.setdefault(file.parent.resolve() / file.name, (file, subfolder))
    return dict(found.values())


def stems_of(sources: Mapping[Path, Path]) -> list[str]:
    """Each source's subfolder and name, without its suffix or that of its compression."""
    names = (Path(source.stem) if source.suffix.lower() in _PACKED_SUFFIXES else source for source in sources)
    return [str(subfolder / name.stem) for name, subfolder in zip(names, sources.values(), strict=True)]


def unique_names(wanted: Sequence[tuple[str, str]]) -> list[str]:
    """Join each (stem, suffix). Repeats are numbered, past any name that another pair wants for itself."""
    reserved = {_folded(stem + suffix) for stem, suffix in wanted}
    taken: set[str] = set()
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


def _own_suffix(source: Path) -> str:
    """The suffix of the input's true format; where that cannot be written, of one that loses little."""
    try:
        file_format = format_of_contents(source) or (TIFF if identify(source) == RAW else PNG)
    except OSError:
        return PNG.suffixes[0]  # Reading it will fail too, and be reported then.
    if source.suffix.lower() in file_format.suffixes:
        return source.suffix
    return ".mkv" if file_format is VIDEO else file_format.suffixes[0]


def plan_outputs(options: Namespace, sources: Mapping[Path, Path]) -> list[Path]:
    """An output for each source. ``-o`` is a file if one file was given and it has a suffix."""
    arguments, output, extension = options.inputs, options.output, options.format
    if not output:
        raise ValueError("the output's name is empty")
    target = Path(output)
    is_one_file = len(arguments) == 1 and not arguments[0].is_dir()
    if target.suffix and not (target.is_dir() or output.endswith(("/", os.sep))):
        if is_one_file:
            named = format_of_name(target)
            if extension and f".{extension}" not in named.suffixes:
                raise ValueError(f"{target}: its suffix and --format {extension} disagree")
            return [target] * len(sources)
        if target.suffix.lower() in (*IMAGE_SUFFIXES, *VIDEO.suffixes):
            raise ValueError(f"{target}: looks like one file, but several files or a folder need -o FOLDER")
    suffixes = [f".{extension}" if extension else _own_suffix(source) for source in sources]
    wanted = list(zip(stems_of(sources), suffixes, strict=True))
    # An input whose name stays whole has the first claim on it.
    is_renamed = [
        Path("".join(name)).name != source.name for name, source in zip(wanted, sources, strict=True)
    ]
    order = sorted(range(len(sources)), key=is_renamed.__getitem__)
    names = dict(zip(order, unique_names([wanted[index] for index in order]), strict=True))
    return [target / names[index] for index in range(len(sources))]


class OutputGuard:
    """Decides whether a path may be written: never an input, and an existing file only if forced."""

    def __init__(self, inputs: Iterable[Path | None], force: bool) -> None:
        self.force = force
        self._inputs = {_identity(path) for path in inputs if path is not None}

    def check(self, path: Path) -> None:
        """Raise unless ``path`` can be written."""
        if _identity(path) in self._inputs:
            raise ValueError(f"{path}: the output would replace an input; choose another name or folder")
        check_writable(path, overwrite=self.force)
