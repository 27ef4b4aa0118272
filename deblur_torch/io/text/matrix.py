"""A matrix in a text file: rows of numbers, a spreadsheet's table, or the literal of a program."""

import re
from typing import NamedTuple

import numpy as np

from deblur_torch.io.formats import UnusableFileError
from deblur_torch.io.text.cells import decimal_marks, decode_text, is_number, parse_number, split_cells

# A spreadsheet's error values, such as #DIV/0! and #N/A, are not comments.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]{1,12}[!?]|#{1,99}[,;\t]).*|^[ \t]{0,99}%.*", re.MULTILINE)
# What stands round the brackets in "k = np.array([...], dtype=float32)" and in "single([...]);".
_BEFORE_LITERAL = re.compile(r"(?:[A-Za-z_][\w.]*+\s*+[=(]\s*+)*+")
_AFTER_LITERAL = re.compile(r"[\s;]*+|(?:,\s*+\w++=[\w.':]++)*+\s*+\)[\s;]*+")
_INNERMOST = re.compile(r"\[([^\[\]]*+)\]")
_SPACED = re.compile(r"\d\s++[-+.\d]")
_NUMBERED_LABEL = re.compile(r"[^\W\d][^\d]{0,20}\d+")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def _literal(text: str) -> str:
    """The text without the assignment or the call round its brackets. Line numbers stay as they are."""
    text = text.replace("{", "[").replace("}", "]")
    start, end = text.find("["), text.rfind("]") + 1
    if 0 <= start < end and _BEFORE_LITERAL.fullmatch(text[:start].lstrip()):
        after = "" if _AFTER_LITERAL.fullmatch(text[end:]) else text[end:]
        return "\n" * text.count("\n", 0, start) + text[start:end] + after
    return text


def _lines(text: str) -> list[tuple[int, str]]:
    """The text of each row of the matrix, with the number of the line on which it starts."""
    groups = list(_INNERMOST.finditer(text))
    if len(groups) > 1 or re.search(r"\[\s*+\[", text):
        if re.search(r"\]\s*+\][\s,]*+\[", text):
            raise UnusableFileError("holds several matrices; save one alone")
        if stray := re.search(r"[^\s,;\[\]]+", _INNERMOST.sub("", text)):
            raise UnusableFileError(f"{stray[0][:30]!r} stands outside the brackets of the rows")
        rows, line, position = [], 1, 0
        for group in groups:
            line, position = line + text.count("\n", position, group.start()), group.start()
            rows.append((line, group[1].replace("\n", " ")))
        return rows
    lines = list(enumerate(re.sub(r"[\[\]]", "", text).split("\n"), 1))
    # MATLAB ends rows with semicolons, and spreadsheets part cells with them.
    parts = [(number, part) for number, line in lines for part in line.split(";")]
    ends_rows = bool(groups) or any(_SPACED.search(part) or part.count(",") > 1 for _, part in parts)
    return parts if ends_rows else lines


def _delimiter(lines: list[str]) -> str | None:
    """None stands for runs of spaces. Commas are decimal marks if something else parts the numbers."""
    inner = [re.sub(r'"[^"]*+"', "0", line).strip().rstrip(";") for line in lines]
    for delimiter in (";", "\t"):
        if any(delimiter in line for line in inner):
            return delimiter
    is_spaced = any(_SPACED.search(line) for line in inner if "Unnamed" not in line)
    return "," if not is_spaced and any("," in line for line in inner) else None


def _rows(text: str) -> list[_Row]:
    lines = [(number, line) for number, line in _lines(text) if re.search(r"[^\s,;\"']", line)]
    delimiter = _delimiter([line for _, line in lines])
    rows = []
    for number, line in lines:
        line = line.rstrip(";, \t")
        cells = line.split() if delimiter is None else split_cells(line, delimiter).get(1, [])
        cells = [cell.strip("\"'").rstrip(",") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows += [_Row(number, cells)] * bool(cells)
    indent = min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    return [_Row(line, cells[indent:]) for line, cells in rows]


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(first + step) for step in range(len(cells))] for first in (0, 1))


def _are_labels(cells: list[str]) -> bool:
    return _counts(cells) or all(_NUMBERED_LABEL.fullmatch(cell) for cell in cells)


def _without_labels(rows: list[_Row]) -> list[_Row]:
    """Drop the header and the index that pandas, ImageJ, R and MATLAB's tables add."""
    (_, header), *body = rows
    if not body:
        return rows
    has_corner = len(header) > 2 and not is_number(header[0]) and _are_labels(header[1:])
    # R and printed data frames leave the corner out.
    is_short = len(header) == len(body[0].cells) - 1 and _are_labels(header)
    is_named = not _counts(header) and _are_labels(header) and header[0] != "Unnamed: 0"
    if (is_short or (has_corner and not is_named)) and _are_labels([cells[0] for _, cells in body]):
        return [_Row(line, cells[1:]) for line, cells in body]
    return body if is_named else rows


def _refuse_numbering(rows: list[_Row], matrix: np.ndarray) -> None:
    """A bare row or column of 0, 1, 2, ... may be labels or weights. The rest of the matrix tells."""
    height, width = matrix.shape
    is_header = (matrix[1:] % 1).any() or (height == width + 1 and width > 3)
    if width > 2 and matrix[0].tolist() == list(range(width)) and is_header:
        raise UnusableFileError(
            f"line {rows[0].line} looks like column numbers; save the matrix without a header"
        )
    rest = matrix[:, 1:]
    is_index = ((rest % 1).any() and rest.max() <= 1) or (width == height + 1 and height > 3)
    if height > 2 and _counts([cells[0] for _, cells in rows]) and is_index:
        raise UnusableFileError("the first column looks like row numbers; save the matrix without an index")


def _numbers(row: _Row, marks: set[str]) -> list[float]:
    try:
        return [parse_number(cell, marks) for cell in row.cells or [""]]
    except UnusableFileError as error:
        raise UnusableFileError(f"line {row.line}: {error}") from None


def parse_matrix(data: bytes) -> np.ndarray:
    """The (h, w) matrix in a text file. ``#`` and ``%`` start comments."""
    text = decode_text(data)
    if "\0" in text:
        raise UnusableFileError("not an image, .npy, .mat or text file")
    rows = _rows(_literal(_COMMENT.sub("", text)))
    if not rows:
        raise UnusableFileError("holds no numbers")
    rows = _without_labels(rows)
    marks = decimal_marks(cell for row in rows for cell in row.cells)
    numbers = [_numbers(row, marks) for row in rows]
    for line, cells in rows:
        if len(cells) != len(numbers[0]):
            raise UnusableFileError(
                f"line {line} has {len(cells)} numbers, but line {rows[0].line} has {len(numbers[0])}"
            )
    matrix = np.array(numbers)
    _refuse_numbering(rows, matrix)
    return matrix
