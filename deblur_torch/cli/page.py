"""The ``index.html`` of ``restore --report``: every photo of one command, before and after."""

import itertools
import os
from pathlib import Path
from typing import Any

import torch
from PIL import Image
from torch import Tensor

from deblur_torch.cli.paths import OutputGuard
from deblur_torch.experiments.viewer.encoding import tinted, to_picture
from deblur_torch.experiments.viewer.page import Page, Table
from deblur_torch.io import write_atomically
from deblur_torch.pipelines.pictures import draw_field
from deblur_torch.pipelines.result import Restoration

_ORANGE, _BLUE = (230, 120, 0), (0, 159, 227)


def _overlays(image: Tensor, result: Restoration) -> dict[str, Image.Image]:
    overlays = {"Blur map": tinted(result.blur_map, _ORANGE)}
    if result.field is not None:
        paths = draw_field(torch.zeros_like(image[:, :1]), result.field)
        overlays["Field"] = to_picture(torch.cat([paths, paths.amax(1, keepdim=True)], 1))
    if result.confidence is not None:
        overlays["Confidence"] = tinted(result.confidence, _BLUE)
    return overlays


class PhotoPage:
    """Collects the results of one command, which has ``count`` inputs, for one page in ``folder``."""

    def __init__(self, folder: Path, count: int, guard: OutputGuard) -> None:
        self._folder, self._guard = folder, guard
        self._page = Page("Restored photos", count)
        self._rows: list[dict[str, Any]] = []

    def add(self, source: Path, output: Path, image: Tensor, result: Restoration, lines: list[str]) -> None:
        """Add a photo, with the lines that were printed about it."""
        pictures = [("input", to_picture(image)), ("restored", to_picture(result.image))]
        self._page.add(str(source), pictures, _overlays(image, result), [line.strip() for line in lines])
        changed = (result.image != image.clamp(0, 1)).any(1)
        self._rows.append(
            {
                "input": str(source),
                "scene": result.scenes[0],
                "regions": len(result.regions),
                "restored": sum(region.restored for region in result.regions),
                "pixels changed, %": round(100 * int(changed.sum()) / changed.numel(), 1),
                "output": str(output),
            }
        )

    def write(self) -> Path | None:
        """Write the page if any photo was added, and return its path.

        Several commands may share a report's folder. So without ``--force`` an earlier page stays, and
        this one gets a number.
        """
        if not self._rows:
            return None
        names = itertools.chain(["index.html"], (f"index-{number}.html" for number in itertools.count(2)))
        paths = (self._folder / name for name in names)
        path = next(path for path in paths if self._guard.force or not os.path.lexists(path))
        self._guard.check(path)
        table = Table("Photos", self._rows, names_comparisons=True)
        write_atomically(path, self._page.render(below=[table]), overwrite=self._guard.force)
        return path
