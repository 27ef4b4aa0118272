"""What was done to all the pictures of one file, for its summary and its report."""

from collections import Counter
from itertools import groupby
from typing import Any

from torch import Tensor

from deblur_torch.cli.findings import record_of
from deblur_torch.io import Photo
from deblur_torch.pipelines.result import Restoration

_KINDS = {"sharp": "sharp", "object": "moving object", "panning": "panning", "camera": "whole frame"}
_MOST_SHOTS = 20
"""That the summary has a line for."""


def _scenes(records: list[dict[str, Any]]) -> str:
    counts = Counter(record["scene"] for record in records)
    return ", ".join(f"{count} {_KINDS.get(scene, scene)}" for scene, count in counts.most_common())


def _restored(records: list[dict[str, Any]]) -> int:
    return sum(record["changed"] > 0 for record in records)


class Account:
    """Keeps a short record of each picture, and the pixels of only the one that changed most."""

    shown: tuple[Tensor, Restoration]
    """That picture, and its result at full strength."""

    def __init__(self) -> None:
        self._records: list[dict[str, Any]] = []
        self._largest, self._number, self._lines, self._is_clipped = -1.0, 0, list[str](), False

    def add(
        self, photo: Photo, full: Restoration, result: Restoration, lines: list[str], shot: int | None
    ) -> None:
        """``result`` is what is written, ``lines`` describe it, and ``shot`` is None outside a clip."""
        changed = (result.image != photo.image).any(1)
        self._records.append(
            {
                "picture": len(self._records) + 1,
                "shot": shot,
                "scene": result.scenes[0],
                "changed": int(changed.sum()) / changed.numel(),
                "regions": [record_of(region) for region in result.regions],
            }
        )
        # Measured counts may be sharpened past what their integers hold.
        self._is_clipped |= photo.metadata.bit_depth < 32 and bool(result.image.amax() > 1.01)
        if not (change := float((full.image - photo.image).abs().mean())) <= self._largest:
            self.shown, self._largest, self._lines = (photo.image, full), change, lines
            self._number = len(self._records)

    def lines(self) -> list[str]:
        """The summary."""
        records = self._records
        clipped = "  note: peaks beyond the integers' range were clipped; --float keeps them, in a TIFF"
        lines = [clipped] * self._is_clipped
        if len(records) == 1:
            return lines + self._lines
        lines.append(f"  restored {_restored(records)} of {len(records)} pictures: {_scenes(records)}")
        shots = [list(shot) for _, shot in groupby(records, lambda record: record["shot"])]
        for shot in shots[:_MOST_SHOTS] if len(shots) > 1 else []:
            span = f"shot {shot[0]['shot']}, pictures {shot[0]['picture']} to {shot[-1]['picture']}"
            lines.append(f"  {span}: restored {_restored(shot)}; {_scenes(shot)}")
        lines += [f"  and {len(shots) - _MOST_SHOTS} more shots"] * (len(shots) > _MOST_SHOTS)
        which = f"picture {self._number}" + ", which changed most" * (self._largest > 0)
        return [*lines, f"  {which}:", *self._lines]

    def findings(self) -> dict[str, Any]:
        """What the report's JSON gains for a file of several pictures."""
        return {"shown": self._number, "pictures": self._records} if len(self._records) > 1 else {}

    def totals(self) -> dict[str, Any]:
        """The cells of the page's table, for a file of several pictures."""
        records = self._records
        regions = [region for record in records for region in record["regions"]]
        totals = {
            "scene": Counter(record["scene"] for record in records).most_common(1)[0][0],
            "regions": len(regions),
            "restored": sum(region["restored"] for region in regions),
            "pixels changed, %": round(100 * sum(record["changed"] for record in records) / len(records), 1),
            "pictures": len(records),
        }
        return totals if len(records) > 1 else {}
