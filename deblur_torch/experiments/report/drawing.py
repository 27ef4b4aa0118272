"""What the figures share: the width of a page, its type size, and the two file formats."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure

PAGE_WIDTH = 6.9
"""Inches: the text width of a two-column paper."""
COLOURS = ("#e69f00", "#0072b2", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#000000")
"""Okabe and Ito's, which colour-blind readers can tell apart."""

# Publishers refuse the Type 3 fonts that are Matplotlib's default. Names are text, never formulas.
_STYLE: Any = {"font.size": 7, "pdf.fonttype": 42, "text.parse_math": False, "text.usetex": False}
_DOTS_PER_INCH = 300


def printable(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())


def figure_files(name: str, draw: Callable[[], Figure]) -> dict[str, bytes]:
    """NAME.pdf and NAME.png."""
    files = {}
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = draw()
        for suffix, metadata in (("pdf", {"CreationDate": None}), ("png", {})):
            content = io.BytesIO()
            figure.savefig(content, format=suffix, dpi=_DOTS_PER_INCH, metadata=metadata)
            files[f"{name}.{suffix}"] = content.getvalue()
    return files
