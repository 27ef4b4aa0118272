"""Finding a data set's files, and saying what to do when they are not there."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

from deblur_torch.experiments.names import natural_order
from deblur_torch.io import IMAGE_SUFFIXES


def files_by_name(folder: Path, suffixes: Collection[str] = IMAGE_SUFFIXES) -> dict[str, Path]:
    """A folder's files in natural order, by stem, or by whole name where two share a stem."""
    found = folder.iterdir() if folder.is_dir() else ()
    paths = [path for path in found if path.suffix.lower() in suffixes and not path.name.startswith(".")]
    stems = Counter(path.stem for path in paths)
    return {
        path.stem if stems[path.stem] == 1 else path.name: path for path in sorted(paths, key=natural_order)
    }


def partner(files: dict[str, Path], name: str, folder: Path) -> Path:
    """The file of ``folder`` that belongs to the sample called ``name``."""
    if name not in files:
        raise FileNotFoundError(f"{folder}: has no file called {name}")
    return files[name]


def check_choice(key: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise ValueError(f"data.{key} must be {' or '.join(choices)}, got {value!r}")


@dataclass(frozen=True)
class Source:
    """Where a data set is published, and how it is laid out under the data root."""

    name: str
    published: str
    layout: str
    aliases: tuple[str, ...] = ()
    """Other names of its folder, such as the one that its archive unpacks to."""

    def path(self, root: str | Path, *parts: str) -> Path:
        """A path in the set's folder, which is in ``root`` or is ``root``, under any name and case."""
        root = Path(root).expanduser()
        folders = [root / self.name, *(sorted(root.iterdir()) if root.is_dir() else ()), root]
        names = [name.lower() for name in (self.name, *self.aliases)]
        found = (folder for folder in folders if folder.name.lower() in names and folder.is_dir())
        return next(found, folders[0]).joinpath(*parts)

    def split(self, root: str | Path, split: str) -> Path:
        """The folder of a split: SET/split or split/SET. An undivided set is a test set."""
        home = self.path(root)
        for folder in (home / split, self.path(Path(root, split))):
            if folder.is_dir():
                return folder
        return home if split == ("train" if home.parent.name == "train" else "test") else home / split

    def files(
        self, root: str | Path, *parts: str, suffixes: Collection[str] = IMAGE_SUFFIXES
    ) -> dict[str, Path]:
        """The files of one of the set's folders, of which there must be some."""
        files = files_by_name(self.path(root, *parts), suffixes)
        if not files:
            raise self.missing(self.path(root, *parts))
        return files

    def missing(self, path: Path) -> FileNotFoundError:
        return FileNotFoundError(
            f"the {self.name} data set is missing: found nothing at {path}\n"
            f"  Get it: {self.published}\n"
            f"  Lay it out as: ROOT/{self.name}/{self.layout}\n"
            "  Then set DEBLUR_DATA=ROOT, or pass data_root=ROOT."
        )
