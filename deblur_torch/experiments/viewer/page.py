"""Tables and comparisons as one HTML file, which loads nothing else."""

import base64
import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from PIL import Image

from deblur_torch.experiments.tables import Rows, formatted_cells, one_line
from deblur_torch.experiments.viewer.encoding import encode_overlay, encode_pictures

PICTURE_BYTES = 64_000_000
"""For all the pictures of one page."""
MOST_COMPARISONS = 200

_POLICY = "default-src 'none'; img-src data:; style-src '{style}'; script-src '{script}'"
"""The browser may run the page's own script, and load nothing."""
_OVERLAY_SHARE = 1 / 8
"""Of a comparison's bytes, the most for each overlay."""


@dataclass(frozen=True)
class Table:
    title: str
    rows: Rows
    names_comparisons: bool = False
    """Whether a first cell that is the name of a comparison opens it."""

    def cells(self) -> tuple[list[str], list[list[tuple[str, float | None]]]]:
        """The header, and for each cell its text and the number by which it sorts, if it is one."""
        header, *lines = formatted_cells(self.rows)
        keys = list(dict.fromkeys(key for row in self.rows for key in row))

        def number(value: Any) -> float | None:
            return float(value) if isinstance(value, int | float) and math.isfinite(value) else None

        return header, [
            [(text, number(row.get(key))) for key, text in zip(keys, line, strict=True)]
            for row, line in zip(self.rows, lines, strict=True)
        ]


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text("utf-8")


def _hash(source: str) -> str:
    return f"sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}"


def read_page(path: Path) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The comparisons of a page, and the ``state`` with which it was rendered. Other files have neither."""
    html = path.read_bytes()

    def data(kind: bytes) -> list[Any]:
        return [json.loads(text) for text in re.findall(rb'json" class="%b">(.*?)</script>' % kind, html)]

    return data(b"comparison"), next(iter(data(b"state")), {})


class Page:
    """Collects comparisons, each encoded as it arrives, so that memory does not grow past ``PICTURE_BYTES``.

    Args:
        title: the page's heading.
        expected: how many comparisons will be added. They share the bytes evenly.
    """

    def __init__(self, title: str, expected: int) -> None:
        self._title = title
        self._allowance = PICTURE_BYTES // min(max(expected, 1), MOST_COMPARISONS)
        self._comparisons: dict[str, dict[str, Any]] = {}
        self._left_out: set[str] = set()

    def resume(self, names: Sequence[str], comparisons: Sequence[dict[str, Any]]) -> bool:
        """Start from an earlier page's images, unless they take more than their share. Returns whether."""
        urls = [url for x in comparisons for parts in x["pictures"] for url in parts]
        urls += [layer["url"] for x in comparisons for layer in x["overlays"]]
        if sum(map(len, urls)) > self._allowance * len(comparisons):
            return False
        self._comparisons = {x["name"]: x for x in comparisons}
        self._left_out = {*names} - self._comparisons.keys()
        return True

    def add(
        self,
        name: str,
        pictures: Sequence[tuple[str, Image.Image]],
        overlays: Mapping[str, Image.Image] | None = None,
        notes: Sequence[str] = (),
        strength: float | None = None,
    ) -> None:
        """Add versions of one image. Past ``MOST_COMPARISONS`` they are only counted.

        Args:
            name: the image's name. It replaces an image of the same name.
            pictures: each version with its label. The slider starts with the first two.
            overlays: RGBA pictures by label, which are stretched over the frame.
            notes: lines to show under the slider.
            strength: where a second slider starts, which fades the other versions into the first. None
                offers none.
        """
        if len(self._comparisons) == MOST_COMPARISONS and name not in self._comparisons:
            self._left_out.add(name)
            return
        size = pictures[0][1].size
        notes = [
            *notes,
            *(f"{label}: left out, for its other size" for label, x in pictures if x.size != size),
        ]
        pictures = [(label, picture) for label, picture in pictures if picture.size == size]
        layers = [
            {"label": label, "url": encode_overlay(overlay, int(_OVERLAY_SHARE * self._allowance))}
            for label, overlay in (overlays or {}).items()
        ]
        distinct: list[Image.Image] = []
        for _, picture in pictures:
            if picture not in distinct:
                distinct.append(picture)
        encoding, urls = encode_pictures(distinct, self._allowance - sum(len(x["url"]) for x in layers))
        self._comparisons[name] = {
            "name": name,
            "size": size,
            "detail": encoding.detail,
            "pictures": urls,
            "versions": [{"label": label, "picture": distinct.index(x)} for label, x in pictures],
            "overlays": layers,
            "strength": strength,
            "notes": [*notes, f"{size[0]}x{size[1]} pixels. {encoding.describe()}"],
        }

    def render(
        self, above: Sequence[Table] = (), below: Sequence[Table] = (), state: Mapping[str, Any] | None = None
    ) -> bytes:
        """The file, with tables above and below the slider. All names are escaped.

        ``state`` is not shown, but kept for ``read_page``.
        """
        style, script = _asset("page.css"), _asset("tables.js") + _asset("slider.js")
        environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
        text = environment.from_string(_asset("page.html")).render(
            title=self._title,
            above=above,
            below=below,
            comparisons=list(self._comparisons.values()),
            state=state and json.dumps(state).replace("<", r"\u003c"),  # Jinja's tojson would sort the keys.
            numbers={one_line(name): number for number, name in enumerate(self._comparisons)},
            left_out=len(self._left_out),
            style=style,
            script=script,
            policy=_POLICY.format(style=_hash(style), script=_hash(script)),
        )
        return text.encode(errors="backslashreplace")  # A file's name need not be valid Unicode.
