"""Text files as programs, spreadsheets and people write them: their encodings, cells and numbers."""

import codecs
import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable

from deblur_torch.io.formats import UnusableFileError

_MARKED_ENCODINGS = (
    ("utf-32", (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    ("utf-16", (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = str.maketrans({"\N{MINUS SIGN}": "-", "\N{ARABIC DECIMAL SEPARATOR}": "."})
# Excel's "sep=;" and the fences of text that was copied from Markdown.
_DECORATION = re.compile(r'^("?sep=.*|```.*)$', re.MULTILINE)


def decode_text(data: bytes) -> str:
    """UTF-8, marked UTF-16 or UTF-32, or else Windows-1252, with every line ending as ``\\n``."""
    if data.startswith(_WORKBOOKS):
        raise UnusableFileError("a workbook or an archive, not text; save the sheet as CSV")
    encoding = next((name for name, marks in _MARKED_ENCODINGS if data.startswith(marks)), "utf-8")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252" if encoding == "utf-8" else encoding, errors="replace")
    return _DECORATION.sub("", re.sub("\r\n?", "\n", re.sub("[\ufeff\x1a]", "", text)))


def split_cells(text: str, delimiter: str) -> dict[int, list[str]]:
    """The stripped cells of each row that is not empty, by the number of its first line."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = {}, 1
    try:
        for row in reader:
            if any(cells := [cell.strip().strip("\0") for cell in row]):
                rows[line] = cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise UnusableFileError(f"line {line}: {error}") from None
    return rows


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).translate(_SPELLINGS).strip()


def is_number(cell: str) -> bool:
    """Whether a cell is written as a number, with a decimal point or comma."""
    return bool(_NUMBER.fullmatch(_plain(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell shows to be decimal: ``0,25`` does, but ``1,250`` does not."""
    numbers = (cell for cell in map(_plain, cells) if _NUMBER.fullmatch(cell))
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
