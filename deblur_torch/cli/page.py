"""The ``index.html`` of ``restore --report``: every photo of one command, before and after."""

import itertools
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import torch
from PIL import Image
from torch import Tensor

from deblur_torch.cli.findings import Report
from deblur_torch.cli.outputs import OutputGuard
from deblur_torch.experiments.viewer.encoding import tinted, to_picture
from deblur_torch.experiments.viewer.page import Page, Table, read_page
from deblur_torch.io import write_atomically
from deblur_torch.pipelines.controls import steered
from deblur_torch.pipelines.pictures import draw_defocus, draw_field
from deblur_torch.pipelines.result import Restoration

_ORANGE, _BLUE, _GREEN = (230, 120, 0), (0, 159, 227), (0, 158, 115)
_SHARE_OF_TIME = 0.05
"""The most that is spent on saving the page while the command runs."""


def _overlays(image: Tensor, result: Restoration) -> dict[str, Image.Image]:
    overlays = {"Blur map": tinted(result.blur_map, _ORANGE)}
    if result.field is not None:
        paths = draw_field(torch.zeros_like(image[:, :1]), result.field)
        overlays["Field"] = to_picture(torch.cat([paths, paths.amax(1, keepdim=True)], 1))
    if result.confidence is not None:
        overlays["Confidence"] = tinted(result.confidence, _BLUE)
    if result.defocus is not None:
        overlays["Defocus"] = tinted(draw_defocus(result.defocus), _GREEN)
    return overlays


class PhotoPage:
    """Collects the results of one command, whose reports have these ``keys``, for one page in ``folder``.

    Several commands may share a report's folder. Without ``--force``, a page that holds only photos of this
    command is continued. Any other page stays, and this one gets a number.
    """

    def __init__(self, folder: Path, keys: Sequence[str], guard: OutputGuard) -> None:
        self._folder, self._guard = folder, guard
        self._page = Page("Restored photos", len(keys))
        self._rows: dict[str, dict[str, Any]] = {}
        self._earlier: set[str] = set()
        self._path: Path | None = None
        self._is_saved, self._next_save = True, 0.0
        for path in [] if guard.force else filter(Path.is_file, sorted(folder.glob("index*.html"))):
            comparisons, rows = read_page(path)
            self._earlier |= rows.keys()
            is_own = rows and rows.keys() <= set(keys)
            if (
                is_own
                and not self._path
                and self._page.resume([x["input"] for x in rows.values()], comparisons)
            ):
                self._path, self._rows = path, rows

    def had(self, report: Report) -> bool:
        """Whether an earlier command put the photo on a page in the folder."""
        return report.key in self._earlier

    def _label(self, report: Report) -> str:
        if report.key in self._rows:
            return self._rows[report.key]["input"]
        name, taken = report.names[0], {row["input"] for row in self._rows.values()}
        labels = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
        return next(label for label in labels if label not in taken)

    def add(
        self,
        report: Report,
        image: Tensor,
        result: Restoration,
        lines: Sequence[str],
        strength: float = 1,
        totals: Mapping[str, Any] | None = None,
    ) -> None:
        """Add a photo, its result at full strength, and lines about it. The slider starts at ``strength``.

        ``totals`` are the table's cells for a file of several pictures. The page is saved often, so that a
        killed command leaves one.
        """
        label = self._label(report)
        pictures = [("input", to_picture(image)), ("restored", to_picture(result.image))]
        self._page.add(label, pictures, _overlays(image, result), [line.strip() for line in lines], strength)
        result = steered(image, result, strength)
        changed = (result.image != image.clamp(0, 1)).any(1)
        self._rows[report.key] = {
            "input": label,
            "scene": result.scenes[0],
            "regions": len(result.regions),
            "restored": sum(region.restored for region in result.regions),
            "pixels changed, %": round(100 * int(changed.sum()) / changed.numel(), 1),
            "output": report.names[1],
            **(totals or {}),
        }
        self._is_saved = False
        if (start := time.monotonic()) >= self._next_save:
            self.write()
            self._next_save = start + (time.monotonic() - start) / _SHARE_OF_TIME

    def write(self) -> Path | None:
        """Write the page if any photo was added, and return its path if it has one."""
        if self._is_saved:
            return self._path
        names = itertools.chain(["index.html"], (f"index-{number}.html" for number in itertools.count(2)))
        paths = (self._folder / name for name in names)
        path = self._path or next(path for path in paths if self._guard.force or not os.path.lexists(path))
        is_own = self._path is not None
        self._guard.check(path, is_own)
        table = Table("Photos", list(self._rows.values()), names_comparisons=True)
        html = self._page.render(below=[table], state=self._rows)
        write_atomically(path, html, overwrite=self._guard.force or is_own)
        self._path, self._is_saved = path, True
        return path
