"""Matrices in text files, as programs, spreadsheets and people write them."""

import codecs
import math
import re

import numpy as np

from deblur_torch.io.formats import UnusableFileError

_MARKED_ENCODINGS = (
    ("utf-32", (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
    ("utf-16", (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
# A spreadsheet's error values, such as #DIV/0! and #N/A, are not comments.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#+[,;\t]).*|^\s*%.*|^sep=.$")
_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?![\deE])")
_SPELLINGS = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{ARABIC DECIMAL SEPARATOR}": ".", **dict.fromkeys("[]\"'\ufeff\x1a")}
)


def _decode(data: bytes) -> str:
    encoding = next((name for name, marks in _MARKED_ENCODINGS if data.startswith(marks)), "utf-8")
    # Numbers are ASCII in every code page, so bytes that do not decode can only be in comments or errors.
    text = data.decode(encoding, errors="replace")
    if "\0" in text:
        raise UnusableFileError("not an image, .npy, .mat or text file")
    return text.translate(_SPELLINGS)


def _delimiter(lines: list[str]) -> str | None:
    """None stands for runs of spaces. Commas are decimal marks if something else parts the numbers."""
    inner = [line.strip().rstrip(";") for line in lines]
    for delimiter in (";", "\t"):
        if any(delimiter in line for line in inner):
            return delimiter
    is_spaced = any(re.search(r"\d\s+[-+.\d]", line) for line in inner)
    return "," if not is_spaced and any("," in line for line in inner) else None


def _parse_row(line_number: int, line: str, delimiter: str | None) -> list[float]:
    row = []
    for cell in line.strip().rstrip(";, \t").split(delimiter):
        spelled = cell.strip().rstrip(",").replace(",", ".")
        if not (_NUMBER.fullmatch(spelled) and math.isfinite(float(spelled))):
            found = f"{cell.strip()[:20]!r} is not a number" if spelled else "a cell is empty"
            raise UnusableFileError(f"line {line_number}: {found}; the file must hold only rows of numbers")
        row.append(float(spelled))
    return row


def parse_matrix(data: bytes) -> np.ndarray:
    """Rows of numbers parted by commas, semicolons, tabs or spaces. ``#`` and ``%`` start comments."""
    stripped = (_COMMENT.sub("", line) for line in _decode(data).splitlines())
    lines = {number: line for number, line in enumerate(stripped, 1) if re.search(r"[^\s,;]", line)}
    if not lines:
        raise UnusableFileError("holds no numbers")
    delimiter = _delimiter(list(lines.values()))
    text = "\n".join(lines.values())
    if delimiter != "," and (grouped := _GROUPED.search(text)) and "," not in _GROUPED.sub("", text):
        raise UnusableFileError(
            f"the comma in {grouped[0]} may mark decimals or thousands; write a point or nothing"
        )
    rows = {number: _parse_row(number, line, delimiter) for number, line in lines.items()}
    first_number, first = next(iter(rows.items()))
    for number, row in rows.items():
        if len(row) != len(first):
            raise UnusableFileError(
                f"line {number} has {len(row)} numbers, but line {first_number} has {len(first)}"
            )
    matrix = np.array(list(rows.values()))
    if len(first) > 2 and first == list(range(len(first))) and (matrix[1:] % 1).any():
        raise UnusableFileError(
            f"line {first_number} looks like column numbers; save the matrix without a header"
        )
    return matrix
