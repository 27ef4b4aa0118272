"""Cells and numbers in text files, as spreadsheets save them in any locale."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable

from charset_normalizer import from_bytes

from deblur_torch.io.formats import UnusableFileError

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{ARABIC DECIMAL SEPARATOR}": "."})
# Excel's "sep=;", the fences of Markdown, and the marks that joining files leaves.
_DECORATION = re.compile(r'^("?sep=.*|```.*)$|[\ufeff\x1a]', re.MULTILINE)


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as ``\\n``."""
    # Rows of numbers look like no language, so the first encoding that fits is taken, however odd its text.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    match = min(matches, key=lambda match: _ENCODINGS.index(match.encoding), default=None)
    if match is None or re.search("[\0-\4]", text := str(match).rstrip("\0")):
        raise UnusableFileError("not an image, array or text that is read here; save a workbook as CSV")
    return _DECORATION.sub("", io.StringIO(text, newline=None).read())


def split_cells(text: str, delimiter: str) -> dict[int, list[str]]:
    """The stripped cells of each row that is not empty, by the number of its last line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = ((reader.line_num, [cell.strip() for cell in row]) for row in reader)
        return {line: cells for line, cells in rows if any(cells)}
    except csv.Error as error:
        raise UnusableFileError(f"line {reader.line_num}: {error}") from None


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_SPELLINGS)


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows to be decimal: ``0,25`` does, but ``1,250`` does not."""
    numbers = (cell for cell in map(_plain, set(cells)) if _NUMBER.fullmatch(cell))
    return {mark for cell in numbers if not _THOUSANDS.fullmatch(cell) for mark in ".," if mark in cell}


def parse_number(cell: str, marks: set[str]) -> float:
    """The finite number in a cell of a file whose ``decimal_marks`` are ``marks``."""
    plain = _plain(cell)
    if not (_NUMBER.fullmatch(plain) and math.isfinite(number := float(plain.replace(",", ".")))):
        raise UnusableFileError(f"{cell[:30]!r} is not a number" if plain else "a cell is empty")
    if _THOUSANDS.fullmatch(plain) and plain[-4] not in (marks or "."):
        mark = "comma" if "," in plain else "point"
        raise UnusableFileError(
            f"the {mark} in {plain} may mark decimals or thousands; write decimal points and no other marks"
        )
    return number
