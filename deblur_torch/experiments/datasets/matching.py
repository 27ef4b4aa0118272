"""Which files a folder or a glob stands for, and which of them belong to one sample."""

import glob
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path

from PIL import Image
from torch import Tensor

from deblur_torch.experiments.datasets.layout import files_by_name
from deblur_torch.experiments.datasets.samples import Dataset, Entry
from deblur_torch.experiments.names import natural_order
from deblur_torch.io import IMAGE_SUFFIXES, read_image, read_kernel, read_mask

Reader = Callable[[Path], Tensor]

_READERS: dict[str, Reader] = {
    "blurred": read_image,
    "sharp": read_image,
    "mask": read_mask,
    "kernel": read_kernel,
}
_ARRAY_SUFFIXES = (".npy", ".npz", ".mat", ".txt", ".csv", ".tsv")
_ROLE_OF_WORD = {
    **dict.fromkeys(("blur", "blurred", "blurry", "input", "source", "lq"), "blurred"),
    **dict.fromkeys(("sharp", "gt", "groundtruth", "truth", "target", "hq"), "sharp"),
    **dict.fromkeys(("mask", "masks"), "mask"),
    **dict.fromkeys(("kernel", "kernels", "psf"), "kernel"),
}
_PAIR = ("blurred", "sharp")
_WILDCARD = re.compile(r"[*?]|\[.+\]")


def is_glob(path: Path) -> bool:
    """Whether ``path`` holds wildcards. A path that exists is taken as it is written."""
    return bool(_WILDCARD.search(str(path))) and not path.exists()


def files_matching(pattern: Path, suffixes: Collection[str] = IMAGE_SUFFIXES) -> dict[str, Path]:
    """The files of a folder or a glob in natural order, by name.

    A folder that holds no such files stands for all its subfolders. A name is the file's path without its
    suffix and without the folders that the pattern spells out: ``test/*/sharp`` gives ``street/001``.
    """
    if not is_glob(pattern):
        return files_by_name(pattern, suffixes) or (
            files_matching(pattern / "**", suffixes) if pattern.is_dir() else {}
        )
    base = next(parent for parent in pattern.parents if not is_glob(parent))
    rest = pattern.relative_to(base)
    # Unlike Path.glob, this follows linked folders and skips hidden ones.
    matches = {base / match for match in glob.glob(str(rest), root_dir=base, recursive=True)}  # noqa: PTH207
    files = {}
    for folder in {match if match.is_dir() else match.parent for match in matches}:
        for stem, path in files_by_name(folder, suffixes).items():
            if path in matches or folder in matches:
                parts = [*folder.relative_to(base).parts, stem]
                for fixed in rest.parts:
                    if fixed in parts[:-1]:
                        parts.remove(fixed)
                files["/".join(parts)] = path
    return dict(sorted(files.items(), key=lambda item: natural_order(item[1])))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", name.lower())


def role_named(name: str) -> str | None:
    """The role that the last of a name's role words stands for."""
    return next((_ROLE_OF_WORD[word] for word in reversed(_words(name)) if word in _ROLE_OF_WORD), None)


def _keys(name: str, pattern: Path) -> list[str]:
    """What a partner must share, strictest first: the name, its other words, or what the wildcards match."""
    folder, _, stem = name.rpartition("/")
    if is_glob(pattern):
        fixed = _WILDCARD.split(pattern.stem)
        stem = stem.removeprefix(fixed[0]).removesuffix(fixed[-1])
    other_words = " ".join(word for word in _words(name) if word not in _ROLE_OF_WORD)
    return [name, other_words, f"{folder}/{stem}"]


def _finder(files: dict[str, Path], pattern: Path, leading: Path) -> Callable[[str], Path]:
    """From the name of a file of ``leading`` to its partner among ``files``. One file serves every sample."""
    if pattern.is_file():
        return lambda name: pattern
    index: dict[tuple[int, str], list[Path]] = defaultdict(list)
    for name, path in files.items():
        for key in enumerate(_keys(name, pattern)):
            index[key].append(path)

    def find(name: str) -> Path:
        found = next((index[key] for key in enumerate(_keys(name, leading)) if key in index), None)
        if found is None:
            raise FileNotFoundError(f"{pattern}: has no file called {name}")
        if len(found) > 1:
            raise ValueError(f"both {found[0]} and {found[1]} could belong to {name}; narrow it with a glob")
        return found[0]

    return find


def files_of(role: str, patterns: Mapping[str, Path]) -> dict[str, Path]:
    """A role's files. Roles that share a folder divide it by the role words in the names."""
    pattern = patterns[role]
    if pattern.is_file():
        return {pattern.stem: pattern}
    suffixes = (*IMAGE_SUFFIXES, *_ARRAY_SUFFIXES) if role in ("kernel", "mask") else IMAGE_SUFFIXES
    files = files_matching(pattern, suffixes)
    if list(patterns.values()).count(pattern) == 1:
        return files
    named, unnamed = (
        {name: path for name, path in files.items() if role_named(name) == wanted} for wanted in (role, None)
    )
    return named or unnamed or files


def _stored_size(path: Path) -> tuple[int, int] | None:
    try:
        with Image.open(path) as image:
            return image.size
    except (OSError, Image.DecompressionBombError):
        return None


def _of_one_size(tensors: dict[str, Tensor]) -> dict[str, Tensor]:
    sizes = ["{1}x{0}".format(*tensors[role].shape[-2:]) for role in _PAIR if role in tensors]
    if len(set(sizes)) > 1:
        raise ValueError(
            f"its images differ in size: the blurred one is {sizes[0]}, and the sharp {sizes[1]}"
        )
    return tensors


def matched(patterns: Mapping[str, Path], **readers: Reader) -> Dataset:
    """One sample for each file of the first role, with its partner from each other role.

    Args:
        patterns: a folder, glob or file for each of the roles blurred, sharp, mask and kernel that there is.
        **readers: by role, replacements for the usual ways to read a file.

    Returns:
        Samples named after the first role's files, with ``-`` between folders. It may be empty. A missing
            partner is an error when its sample is read.
    """
    files = {role: files_of(role, patterns) for role in patterns}
    leading = next(iter(patterns))
    finders = {role: _finder(files[role], pattern, patterns[leading]) for role, pattern in patterns.items()}
    readers = _READERS | readers

    def read(name: str) -> dict[str, Tensor]:
        return _of_one_size({role: readers[role](find(name)) for role, find in finders.items()})

    def check(name: str) -> None:
        paths = {role: find(name) for role, find in finders.items()}
        if len({_stored_size(paths[role]) for role in _PAIR if role in paths}) > 1:
            read(name)  # a header does not tell all: one file may be stored turned

    return Dataset(
        [
            Entry(name.replace("/", "-"), partial(read, name), check=partial(check, name))
            for name in files[leading]
        ]
    )


def read_images(**paths: Path) -> dict[str, Tensor]:
    return _of_one_size({role: read_image(path) for role, path in paths.items()})
