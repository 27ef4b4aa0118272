"""Tables with named columns, as spreadsheets save CSV."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from deblur_torch.io.formats import UnusableFileError, blaming
from deblur_torch.io.text.cells import decimal_marks, decode_text, parse_number, split_cells


class Row(dict[str, str]):
    """A row's filled cells as text, by lower-case column name."""

    def __init__(self, cells: Mapping[str, str], place: str, marks: str) -> None:
        super().__init__(cells)
        self._place, self._marks = place, marks

    def number(self, column: str) -> float:
        """The finite number in a column. A ``ValueError`` names the file, the line and the cell."""
        return parse_number(self.get(column, ""), self._marks, f"{self._place}, column {column!r}")


def read_table(path: Path, required: Sequence[str]) -> list[Row]:
    """The rows below the first line with the most of the ``required`` columns, which every row must fill."""
    with blaming(path, "not a table"):
        lines = (text := decode_text(path.read_bytes())).split("\n")
        header = max(lines, key=lambda line: len({*required} & {*re.findall(r"\w+", line.lower())}))
        first, delimiter = lines.index(header) + 1, next((mark for mark in ";\t,|" if mark in header), " ")
        rows = {line: cells for line, cells in split_cells(text, delimiter).items() if line >= first}
        names = [cell.lstrip("# ").lower() for cell in rows.pop(first, [])]  # NumPy's header is a comment
        if missing := [name for name in required if name not in names]:
            found = ", ".join(names)[:200] or "none, and is empty"
            raise UnusableFileError(f"has no column {missing[0]!r}; line {first} names: {found}")
        if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
            raise UnusableFileError(f"line {first} names the column {repeated[0]!r} twice")
        if not rows:
            raise UnusableFileError("has no rows below its header")
        if re.fullmatch("(?i)(totals?|sum|mean|average):?", label := rows[max(rows)][0]):
            raise UnusableFileError(f"line {max(rows)} is a summary ({label!r}), not a sample; delete it")
        # Spreadsheets save with semicolons where the comma is the decimal mark.
        marks, table = decimal_marks(rows) or (".," if delimiter == ";" else "."), []
        for line, cells in rows.items():
            if len(cells) > len(names):
                raise UnusableFileError(f"line {line} has more cells than the header; quote decimal commas")
            filled = {name: cell for name, cell in zip(names, cells, strict=False) if cell}
            if empty := [name for name in required if name not in filled]:
                raise UnusableFileError(f"line {line}, column {empty[0]!r}: a cell is empty")
            table.append(Row(filled, f"{path}: line {line}", marks))
        return table
