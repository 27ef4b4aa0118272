"""Rows as Markdown, CSV and LaTeX. Text stays text in each: no markup, no formula, no number."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

Rows = Sequence[Mapping[str, Any]]

_LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
)


def _keys(rows: Rows) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key in row))


def _is_numeric(rows: Rows, key: str) -> bool:
    return not any(isinstance(row.get(key), str) for row in rows)


def _style(sizes: Sequence[float]) -> str:
    """One number of decimals for a column of measurements; settings and tiny numbers keep their digits."""
    if all(float(f"{size:.3g}") == size for size in sizes) or max(sizes) < 0.01 or min(sizes) < 1e-4:
        return ".4g"
    decimals = 2 if max(sizes) >= 10 else 3 if max(sizes) >= 1 else 4
    return ".4g" if min(sizes) < 10 ** (1 - decimals) else f".{decimals}f"


def one_line(text: str) -> str:
    """Text as a cell shows it."""
    return re.sub(r"[\r\n\t]", " ", text)


def formatted_cells(rows: Rows, escape: Callable[[str], str] = str) -> list[list[str]]:
    """The header and the rows as text."""

    def formatted(key: str) -> list[str]:
        values = [row.get(key) for row in rows]
        style = _style([abs(value) for value in values if isinstance(value, float) and value])
        texts = [
            "" if value is None else format(value, style) if isinstance(value, float) else str(value)
            for value in values
        ]
        return [escape(one_line(text)) for text in (key, *texts)]

    return [list(line) for line in zip(*map(formatted, _keys(rows)), strict=True)]


def _markdown_text(text: str) -> str:
    # Brackets are markup only before a link's target, and an underscore not between letters or digits.
    text = re.sub(r"[\\`*|~$]|\](?=[(\[])|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", text)
    return text.replace("&", "&amp;").replace("<", "&lt;")


def markdown_table(rows: Rows) -> str:
    """A table whose columns also line up as plain text.

    >>> print(markdown_table([{"name": "a|b", "psnr": 31.234}]), end="")
    | name |  psnr |
    | ---- | ----: |
    | a\\|b | 31.23 |
    """
    if not rows:
        return ""
    header, *lines = formatted_cells(rows, _markdown_text)
    numeric = [_is_numeric(rows, key) for key in _keys(rows)]
    widths = [max(3, *map(len, cells)) for cells in zip(header, *lines, strict=True)]
    rule = [(":" if right else "-").rjust(width, "-") for width, right in zip(widths, numeric, strict=True)]

    def joined(line: list[str]) -> str:
        columns = zip(line, widths, numeric, strict=True)
        return " | ".join(cell.rjust(width) if right else cell.ljust(width) for cell, width, right in columns)

    return "".join(f"| {joined(line)} |\n" for line in (header, rule, *lines))


def latex_text(text: str) -> str:
    """Text that LaTeX prints as it is."""
    return re.sub("-(?=-)", "-{}", one_line(text).translate(_LATEX_ESCAPES))


def latex_table(rows: Rows) -> str:
    """A ``tabular`` for the booktabs package."""
    cells = formatted_cells(rows, latex_text)
    header, *lines = (" & ".join(line) + r" \\" for line in cells)
    columns = "".join("r" if _is_numeric(rows, key) else "l" for key in _keys(rows))
    parts = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *lines, r"\bottomrule"]
    return "\n".join([*parts, r"\end{tabular}", ""])


def csv_table(rows: Rows) -> str:
    """Numbers in full, and text in quotes, behind an apostrophe if a spreadsheet would run it."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value

    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    keys = _keys(rows)
    writer.writerow(map(inert, keys))
    writer.writerows([inert(row.get(key)) for key in keys] for row in rows)
    return text.getvalue()
