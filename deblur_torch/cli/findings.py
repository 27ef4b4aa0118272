"""What ``restore`` found: a line for each region, and the files of ``--report``."""

import json
from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.cli.origins import Origin, digest, place_of
from deblur_torch.cli.outputs import Output, assign_names, stems_of
from deblur_torch.io import write_atomically, write_image
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.pictures import result_pictures
from deblur_torch.pipelines.result import Region, Restoration

FORMAT_VERSION = 1

_SCENES = {
    "sharp": "no motion blur found; left as it was",
    "object": "moving object",
    "panning": "panning shot",
    "camera": "whole frame",
    "defocus": "defocus",
}
_PANEL_SIDE = 1600
_GAP = 8
_FIRST_PART, _LAST_PART = "before-after.png", "report.json"
_PARTS = (
    "map.png",
    "mask.png",
    "kernel.png",
    "field.png",
    "confidence.png",
    "defocus.png",
    _FIRST_PART,
    _LAST_PART,
)


def _box(mask: Tensor) -> tuple[int, int, int, int]:
    """Left, top, width and height of what a (1, 1, H, W) mask covers."""
    rows, columns = bounding_box(mask)
    return columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start


def record_of(region: Region) -> dict[str, Any]:
    """A region as a report's JSON has it, without its kernel."""
    return {
        "box": dict(zip(("left", "top", "width", "height"), _box(region.mask), strict=True)),
        "length": region.length,
        "angle": region.angle,
        "restored": region.restored,
        "reason": region.reason,
    }


def _fills_frame(region: Region) -> bool:
    _, _, width, height = _box(region.mask)
    return (height, width) == region.mask.shape[-2:]


def _describe_region(region: Region) -> str:
    left, top, width, height = _box(region.mask)
    place = f"{width}x{height}" + ("" if _fills_frame(region) else f" at ({left}, {top})")
    if region.length is not None and region.angle is not None:
        place += f", {region.length:.1f} px at {region.angle:z.1f} degrees"
    elif region.kernel.numel() > 1:
        place += f", kernel {region.kernel.shape[-1]}x{region.kernel.shape[-2]}"
    return f"{place}: {'restored' if region.restored else 'left as it was'} ({region.reason})"


def describe(result: Restoration) -> list[str]:
    """A line for each region of one photo: what was found, whether it was restored, and why."""
    return [*_describe_regions(result), *(f"  {remark}" for _, remark in result.remarks)]


def _describe_regions(result: Restoration) -> list[str]:
    scene = result.scenes[0]
    if not result.regions:
        return [f"  {_SCENES[scene]}" + ("" if scene == "sharp" else ": nothing to restore; left as it was")]
    kind = "region" if scene == "sharp" else _SCENES[scene]
    if scene == "camera" and not _fills_frame(result.regions[0]):
        kind = "camera shake"  # within a border or a mask
    return [f"  {kind}, {_describe_region(region)}" for region in result.regions]


def _side_by_side(before: Tensor, after: Tensor, scale: float) -> Tensor:
    return torch.cat([F.pad(rescale(before, scale), (0, _GAP), value=1), rescale(after, scale)], -1)


def before_and_after(image: Tensor, result: Restoration) -> Tensor:
    """The photo on the left and its restoration on the right; below, small restored regions enlarged."""
    scale = min(1, _PANEL_SIDE / max(image.shape[-2:]))
    rows = [_side_by_side(image, result.image, scale)]
    for region in result.regions:
        left, top, width, height = _box(region.mask)
        zoom = scale * min(image.shape[-1] / max(width, 1), image.shape[-2] / max(height, 1))
        if region.restored and width and zoom > 1.5 * scale:
            before, after = (x[..., top : top + height, left : left + width] for x in (image, result.image))
            pair = _side_by_side(before, after, min(zoom, 4))
            spare = rows[0].shape[-1] - pair.shape[-1]
            rows.append(F.pad(pair, (spare // 2, spare - spare // 2, _GAP, 0), value=1))
    return torch.cat(rows, -2)


@dataclass(frozen=True)
class Report:
    """The report on one photo: files called ``stem``.PART in ``folder``."""

    folder: Path
    stem: str
    origin: Origin
    output: Output
    """The restored photo."""
    names: tuple[str, str]
    """Of the input and the output, relative to the folders that were given, since reports are shared."""
    restorations: Sequence[Path]
    """Where the command's restored photos go, which may be the same folder."""

    @property
    def key(self) -> str:
        """Equal in two commands that report on the same input under the same settings."""
        return digest(place_of(self.origin.source, self.folder), self.stem, self.origin.settings)

    def _part(self, part: str) -> Output:
        path = self.folder / f"{self.stem}-{part}"
        if any(path.name == other.name and path.resolve() == other.resolve() for other in self.restorations):
            raise ValueError(f"{path}: a restored photo has this name too; give --report a folder of its own")
        return Output(path, self.origin, self.output.guard)

    def is_done(self) -> bool:
        """Whether the same command wrote it to the end."""
        return self._part(_LAST_PART).is_done()

    def check(self) -> None:
        """Raise, before the long work, if the report cannot be written."""
        for part in _PARTS:
            if not self._is_given(file := self._part(part)):
                file.check()

    def _is_given(self, file: Output) -> bool:
        """A mask or a kernel of an earlier report, which the user corrected and gave back, stays as it is."""
        is_hint = file.path.name.removeprefix(f"{self.stem}-").startswith(("mask", "kernel"))
        return is_hint and file.guard.is_input(file.path)

    def _write_picture(self, part: str, picture: Tensor, bit_depth: int = 8) -> str:
        if self._is_given(file := self._part(part)):
            return file.path.name
        overwrite = file.check()
        with file.recording():
            write_image(file.path, picture, bit_depth=bit_depth, overwrite=overwrite)
        return file.path.name

    def _write_region(self, number: int, region: Region) -> dict[str, Any]:
        # At its true size and 16 bits, so that --kernel can take it back.
        part = "kernel.png" if number == 1 else f"kernel-{number}.png"
        kernel = self._write_picture(part, region.kernel / region.kernel.amax(), bit_depth=16)
        return record_of(region) | {"kernel": kernel}

    def write(self, image: Tensor, result: Restoration, more: Mapping[str, Any]) -> None:
        """Write the before/after picture, the maps, each kernel, and the findings with ``more`` as JSON."""
        self._write_picture(_FIRST_PART, before_and_after(image, result))
        for name, picture in result_pictures(image, result).items():
            self._write_picture(f"{name}.png", picture)
        findings = {
            "format_version": FORMAT_VERSION,
            "input": self.names[0],
            "output": self.names[1],
            "scene": result.scenes[0],
            "regions": [
                self._write_region(number, region) for number, region in enumerate(result.regions, 1)
            ],
            **more,
        }
        # The bytes of a name that is not UTF-8 become JSON's own escapes, such as \udce9.
        text = (json.dumps(findings, indent=2, ensure_ascii=False) + "\n").encode(errors="backslashreplace")
        file = self._part(_LAST_PART)
        overwrite = file.check()
        with file.recording():
            write_atomically(file.path, text, overwrite=overwrite)


def plan_reports(options: Namespace, sources: Mapping[Path, Path], outputs: Sequence[Output]) -> list[Report]:
    """A report for each source, under the stem that it had in an earlier command."""
    target, restorations = Path(options.output), [output.path for output in outputs]
    names = [
        (
            (subfolder / source.name).as_posix(),
            path.name if path == target else path.relative_to(target).as_posix(),
        )
        for (source, subfolder), path in zip(sources.items(), restorations, strict=True)
    ]
    origins = [
        Origin(output.origin.source, digest(output.origin.settings, name))
        for output, (_, name) in zip(outputs, names, strict=True)
    ]
    firsts = assign_names(options.report, origins, [(stem, f"-{_FIRST_PART}") for stem in stems_of(sources)])
    return [
        Report(first.parent, first.name.removesuffix(f"-{_FIRST_PART}"), origin, output, pair, restorations)
        for first, origin, output, pair in zip(firsts, origins, outputs, names, strict=True)
    ]
