"""Cells and numbers in text files, as spreadsheets save them in any locale."""

import csv
import io
import math
import re

from charset_normalizer import from_bytes

from deblur_torch.io.formats import UnusableFileError

_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_NUMBER = re.compile(r"[+\u2212-]?(\d+([.,\u066b\uff0e]\d*)?|[.,]\d+)(e[+\u2212-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPELLINGS = str.maketrans(
    ",\u066b\uff0e\u2212", "...-"
)  # with the Arabic and full-width marks, and the minus
# Excel's "sep=;", the fences of Markdown, and the marks that joining files leaves.
_DECORATION = re.compile(r'^("?sep=.*|```.*)$|[\ufeff\x1a]', re.MULTILINE)

Rows = dict[int, list[str]]
"""Cells by the number of their line."""


def decode_text(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32 or Windows-1252, with every line ending as ``\\n``."""
    # Rows of numbers look like no language, so the encodings rank by their order and not by their text.
    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
    match = min(matches, key=lambda match: _ENCODINGS.index(match.encoding), default=None)
    if match is None or re.search("[\0-\4]", text := str(match).rstrip("\0")):
        raise UnusableFileError("not an image, array or text that is read here; save a workbook as CSV")
    return _DECORATION.sub("", io.StringIO(text, newline=None).read())


def split_cells(text: str, delimiter: str) -> Rows:
    """The stripped cells of each row that is not empty, without empty ones at its end."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows: Rows = {}
    for row in reader:
        if filled := [at for at, cell in enumerate(row) if cell.strip()]:
            rows[reader.line_num] = [cell.strip() for cell in row[: filled[-1] + 1]]
    return rows


def decimal_marks(rows: Rows) -> str:
    """The marks that some cell shows to be decimal: ``0,25`` does, but ``1,250`` does not."""
    cells = {cell for row in rows.values() for cell in row}
    clear = "".join(cell for cell in cells if _NUMBER.fullmatch(cell) and not _THOUSANDS.fullmatch(cell))
    return "".join(mark for mark in ".," if mark in clear)


def parse_number(cell: str, marks: str, place: str) -> float:
    """The finite number in a cell of a file with the decimal ``marks``. Errors begin with ``place``."""
    if not (_NUMBER.fullmatch(cell) and math.isfinite(number := float(cell.translate(_SPELLINGS)))):
        raise UnusableFileError(
            f"{place}: " + (f"{cell[:30]!r} is not a number" if cell else "a cell is empty")
        )
    if _THOUSANDS.fullmatch(cell) and cell[-4] not in marks:
        raise UnusableFileError(f"{place}: {cell} may mark decimals or thousands; write decimal points only")
    return number
