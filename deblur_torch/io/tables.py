"""Tables with named columns, in every form in which a spreadsheet saves CSV."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from deblur_torch.io.formats import UnusableFileError, blaming
from deblur_torch.io.text.cells import decimal_marks, decode_text, parse_number, split_cells

_DELIMITERS = ",;\t| "
_SUMMARIES = ("total", "totals", "sum", "mean", "average")


class Row(dict[str, str]):
    """A row's cells as text, by lower-case column name."""

    def __init__(self, cells: Mapping[str, str], path: Path, line: int, marks: set[str]) -> None:
        super().__init__(cells)
        self.path, self.line, self._marks = path, line, marks

    def number(self, column: str) -> float:
        """The finite number in a column, written with a decimal point or a decimal comma.

        Raises:
            ValueError: naming the file, the line, the column and the value, if the cell holds anything else,
                or if its mark may as well group thousands.
        """
        try:
            return parse_number(self.get(column, ""), self._marks)
        except UnusableFileError as error:
            raise ValueError(f"{self.path}: line {self.line}, column {column!r}: {error}") from None


def _names(cells: list[str]) -> list[str]:
    # NumPy writes its header as a comment.
    return [cell.lstrip("# ").lower() for cell in cells]


def _parse(text: str, path: Path, required: Sequence[str]) -> list[Row]:
    splits = {delimiter: split_cells(text, delimiter) for delimiter in _DELIMITERS}

    def merit(candidate: tuple[str, int]) -> tuple[int, bool, int, int]:
        """The header is the first row with the most of the names."""
        delimiter, line = candidate
        names = _names(splits[delimiter][line])
        return len({*required} & {*names}), delimiter != " " and len(names) > 1, -line, len(names)

    if not (candidates := [(delimiter, line) for delimiter, rows in splits.items() for line in rows]):
        raise UnusableFileError("the file is empty")
    delimiter, header = max(candidates, key=merit)
    names = _names((rows := splits[delimiter])[header])
    if missing := [name for name in required if name not in names]:
        found = ", ".join(filter(None, names))[:200]
        raise UnusableFileError(f"has no column {missing[0]!r}; line {header} names: {found}")
    if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
        raise UnusableFileError(f"line {header} names the column {repeated[0]!r} twice")
    body = {line: cells for line, cells in rows.items() if line > header}
    if not body:
        raise UnusableFileError("has no rows below its header")
    if (label := body[max(body)][0]).lower().rstrip(":") in _SUMMARIES:
        raise UnusableFileError(f"line {max(body)} is a summary ({label!r}), not a sample; delete it")
    # Spreadsheets save with semicolons where the comma is the decimal mark.
    marks = decimal_marks(cell for cells in body.values() for cell in cells)
    marks = marks or ({",", "."} if delimiter == ";" else set())
    width = max(index for index, name in enumerate(names, 1) if name or index == 1)
    table = []
    for line, cells in body.items():
        if any(cells[width:]):
            hint = "; a number with a decimal comma needs quotes" if delimiter == "," else ""
            raise UnusableFileError(f"line {line} has more cells than the header's {width}{hint}")
        named = {name: cell for name, cell in zip(names, cells + [""] * width, strict=False) if name}
        if empty := [name for name in required if not named[name]]:
            raise UnusableFileError(f"line {line}, column {empty[0]!r}: a cell is empty")
        table.append(Row(named, path, line, marks))
    return table


def read_table(path: str | Path, required: Sequence[str] = ()) -> list[Row]:
    """Read a CSV file that has a header.

    Commas, semicolons, tabs, bars or spaces may part the cells. The case of the header, spaces around cells,
    empty rows, unnamed columns and titles above the header make no difference.

    Args:
        path: a text file in UTF-8, UTF-16 or Windows-1252.
        required: the columns that must be present, and filled in every row.

    Returns:
        A dictionary for each row, from lower-case column name to text, which is empty for an empty cell.
            ``row.number(column)`` parses a cell.

    Raises:
        ValueError: naming the file, the line and the cause.
    """
    path = Path(path)
    with blaming(path, "not a table"):
        return _parse(decode_text(path.read_bytes()), path, [name.lower() for name in required])
