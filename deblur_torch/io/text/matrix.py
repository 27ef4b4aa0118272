"""A kernel in a text file: rows of numbers, a spreadsheet's table, or the literal of a program."""

import re

import numpy as np

from deblur_torch.io.formats import UnusableFileError
from deblur_torch.io.text.cells import Rows, decimal_marks, decode_text, parse_number, split_cells

# A spreadsheet's error values, such as #DIV/0! and #N/A, are not comments.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]{1,12}[!?]|#{1,99}[,;\t]).*|^[ \t]{0,99}%.*", re.MULTILINE)
# Brackets, alone or as in "k = np.array([...], dtype=float32)" and "single([...]);".
_LITERAL = re.compile(r"(?s)\s*+(?:[A-Za-z_][\w.]*+\s*+[=(]\s*+)*+(\[.*\])(?:[\w\s,=.':<>]*+\))?[\s;]*+")
_INNERMOST = re.compile(r"\[([^\[\]]*+)\]")
_SPACED = re.compile(r"\d[^\S\n]++[-+.\d]")
_NUMBERED_LABEL = re.compile(r"[^\W\d][^\d]{0,20}\d+")


def _one_row_a_line(text: str) -> str:
    """A literal of Python, JSON, Mathematica or MATLAB as plain rows. Other text is returned as it is."""
    literal = _LITERAL.fullmatch(text.replace("{", "[").replace("}", "]"))
    if literal is None:
        # MATLAB ends rows with semicolons, and spreadsheets part cells with them.
        parts = re.split("[;\n]", text) if ";" in text else []
        ends_rows = any(_SPACED.search(part) or part.count(",") > 1 for part in parts)
        return re.sub(r";[^\S\n]*+\n?", "\n", text) if ends_rows else text
    if re.search(r"\]\s*+\][\s,]*+\[", literal[1]):
        raise UnusableFileError("holds several matrices; save one alone")
    if stray := re.search(r"[^\s,;\[\]]+", _INNERMOST.sub("", literal[1])):
        raise UnusableFileError(f"{stray[0][:30]!r} stands outside the brackets of the rows")
    if literal[1].count("[") == 1:
        return re.sub(r";[^\S\n]*+\n?", "\n", literal[1][1:-1])
    return "\n".join(row.replace("\n", " ") for row in _INNERMOST.findall(literal[1]))


def _rows(text: str) -> Rows:
    """Without the empty columns at either side. Commas are decimal marks if something else parts numbers."""
    text = re.sub(r"(?<![;, \t])[;, \t]++$", "", text, flags=re.MULTILINE)
    bare = re.sub(r'"[^"\n]*+"|Unnamed: 0|^[^\S\n]++', "", text, flags=re.MULTILINE)
    delimiter = next((mark for mark in (";\t" if _SPACED.search(bare) else ";\t,") if mark in bare), " ")
    rows = split_cells(re.sub(r",?[^\S\n]+", " ", text) if delimiter == " " else text, delimiter)
    rows = {line: [cell.strip("'").rstrip(",") for cell in cells] for line, cells in rows.items()}
    indent = min(
        (next((at for at, cell in enumerate(cells) if cell), 0) for cells in rows.values()), default=0
    )
    return {line: cells[indent:] for line, cells in rows.items()}


def _counts(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(all(cell == str(number) for number, cell in enumerate(cells, first)) for first in (0, 1))


def _are_labels(cells: list[str]) -> bool:
    return _counts(cells) or all(map(_NUMBERED_LABEL.fullmatch, cells))


def _without_labels(rows: Rows) -> Rows:
    """Drop the header and the index that pandas, ImageJ, R and MATLAB's tables add."""
    body = dict(rows)
    header = body.pop(min(rows))
    if not body:
        return rows
    has_corner = len(header) > 2 and not re.match(r"\W?\.?\d", header[0]) and _are_labels(header[1:])
    # R and printed data frames leave the corner out.
    is_short = len(header) == len(body[min(body)]) - 1 and _are_labels(header)
    is_named = not _counts(header) and _are_labels(header) and header[0] != "Unnamed: 0"
    if (is_short or (has_corner and not is_named)) and _are_labels([cells[0] for cells in body.values()]):
        return {line: cells[1:] for line, cells in body.items()}
    return body if is_named else rows


def _refuse_numbering(rows: Rows, matrix: np.ndarray) -> None:
    """A bare row or column of 0, 1, 2, ... may be labels or weights. The rest of the matrix tells."""
    (height, width), rest = matrix.shape, matrix[:, 1:]
    is_header = (matrix[1:] % 1).any() or (height == width + 1 and width > 3)
    if width > 2 and matrix[0].tolist() == list(range(width)) and is_header:
        raise UnusableFileError(f"line {min(rows)} looks like column numbers; save it without a header")
    is_index = ((rest % 1).any() and rest.max() <= 1) or (width == height + 1 and height > 3)
    if height > 2 and _counts([cells[0] for cells in rows.values()]) and is_index:
        raise UnusableFileError("the first column looks like row numbers; save the matrix without an index")


def parse_matrix(data: bytes) -> np.ndarray:
    """The (h, w) matrix in a text file. ``#`` and ``%`` start comments."""
    if not (rows := _rows(_one_row_a_line(_COMMENT.sub("", decode_text(data))))):
        raise UnusableFileError("holds no numbers")
    marks = decimal_marks(rows := _without_labels(rows)) or "."
    numbers = {
        line: [parse_number(cell, marks, f"line {line}") for cell in cells or [""]]
        for line, cells in rows.items()
    }
    for line, row in numbers.items():
        if len(row) != (width := len(next(iter(numbers.values())))):
            raise UnusableFileError(f"line {line} has {len(row)} numbers, but line {min(rows)} has {width}")
    _refuse_numbering(rows, matrix := np.array([*numbers.values()]))
    return matrix
