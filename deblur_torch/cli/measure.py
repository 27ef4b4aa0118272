"""``score`` and ``motion``: a row of numbers for each file."""

import math
import os
import statistics
import sys
from argparse import Namespace
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from torch import Tensor

from deblur_torch.cli.bursts import Shot, find_bursts, shot_of
from deblur_torch.cli.failures import Failures, warn
from deblur_torch.cli.inputs import find_inputs
from deblur_torch.cli.methods import bind
from deblur_torch.cli.outputs import OutputGuard
from deblur_torch.cli.photos import check_mask_fits, levels_for
from deblur_torch.cli.progress import each_file, say
from deblur_torch.experiments.tables import csv_table
from deblur_torch.io import Photo, read_frames, read_mask, write_atomically
from deblur_torch.metrics.blur_width import SMALLEST_SIDE
from deblur_torch.ops.devices import choose_device
from deblur_torch.ops.modules import with_known
from deblur_torch.validity.default import valid_pixels_of

Row = dict[str, Any]

_STANDARD_OUTPUT = Path("-")


def _measure(
    options: Namespace,
    failures: Failures,
    numbers: Callable[[Tensor, Tensor | None], Mapping[str, Tensor]],
    observe: Callable[[Path, Photo], None] | None = None,
) -> list[Row]:
    device = choose_device(options.device)
    sources = list(find_inputs(options, failures))
    if options.csv not in (None, _STANDARD_OUTPUT):
        inputs = [*options.inputs, *sources, getattr(options, "mask", None)]
        OutputGuard(inputs, options.force).check(options.csv)
    rows: list[Row] = []
    for source in each_file(sources):
        with failures.recording(source):
            own = []  # A file that fails part of the way gets no row.
            for frame, photo in enumerate(read_frames(source), 1):
                image = photo.image.to(device)
                measured = numbers(
                    levels.image if (levels := levels_for(photo, image)) else image, photo.alpha
                )
                row: Row = {key: round(float(value), 6) for key, value in measured.items()}
                has_frames = photo.metadata.frames > 1
                own.append({"file": str(source)} | row | ({"frame": frame} if has_frames else {}))
                if observe and frame == 1:
                    observe(source, photo)
            rows += own
    return (
        [row | {"frame": row.get("frame", "")} for row in rows]
        if any("frame" in row for row in rows)
        else rows
    )


def _csv_text(rows: list[Row]) -> str:
    # A spreadsheet would take "=a.png" for a formula. "./=a.png" is text, and still the file's path.
    return csv_table([row | {"file": "./" * (row["file"][0] in "=+-@") + row["file"]} for row in rows])


def _print_paths(rows: list[Row]) -> None:
    """Each file once, in its name's own bytes. No program takes ./-a.png for an option."""
    for name in dict.fromkeys(row["file"] for row in rows):
        sys.stdout.buffer.write(os.fsencode("./" * name.startswith("-") + name) + b"\0")
    sys.stdout.buffer.flush()


def _publish(rows: list[Row], decimals: Mapping[str, int], options: Namespace) -> None:
    if options.csv == _STANDARD_OUTPUT:
        if rows:
            say(_csv_text(rows).rstrip("\n"))
        return
    # A selection of nothing is a result, and must not leave an earlier table in its place.
    if options.csv and (rows or _selects(options)):
        # One name that is not UTF-8 would make the whole table unreadable.
        text = _csv_text(rows).encode(errors="backslashreplace")
        write_atomically(options.csv, text, overwrite=options.force)
    if not rows:
        return
    if getattr(options, "print0", False):
        _print_paths(rows)
        return
    say("".join(f"{column:>10}  " for column in decimals) + "file")
    for row in rows:
        name = row["file"] + (f" [{row['frame']}]" if row.get("frame") else "")
        say("".join(f"{row[column]:10.{places}f}  " for column, places in decimals.items()) + name)


def _selects(options: Namespace) -> bool:
    return options.command == "score" and (options.sharpest or (options.above, options.below) != (None, None))


def _selected(rows: list[Row], shots: Mapping[Path, Shot | None], options: Namespace) -> list[Row]:
    """The rows of the files that were asked for. A stack or a video goes by the median of its pictures."""
    scores: dict[Path, list[float]] = {}
    for row in rows:
        scores.setdefault(Path(row["file"]), []).append(row["blur"])
    blur = {path: statistics.median(each) for path, each in scores.items()}
    files = list(blur)
    if options.sharpest:
        files = [
            min(burst, key=blur.__getitem__) for burst in find_bursts({path: shots[path] for path in blur})
        ]
        if alone := sum(shots[path] is None for path in blur):
            warn(f"{alone} of {len(blur)} files are not photos with a time in their EXIF, and stand alone")
    low = -math.inf if options.above is None else options.above
    high = math.inf if options.below is None else options.below
    chosen = {path for path in files if low < blur[path] < high}
    return [row for row in rows if Path(row["file"]) in chosen]


def score_files(options: Namespace, failures: Failures) -> None:
    if options.print0 and options.csv == _STANDARD_OUTPUT:
        raise ValueError("--print0 and --csv - would both print; give --csv a file")
    score = bind(options.command, options.method, dict(options.parameters))

    def blur(image: Tensor, alpha: Tensor | None) -> Mapping[str, Tensor]:
        known = {} if alpha is None else {"valid": valid_pixels_of(image, alpha)}
        return {"blur": with_known(score, **known)(image)}

    shots: dict[Path, Shot | None] = {}

    def observe(source: Path, photo: Photo) -> None:
        if min(photo.image.shape[-2:]) < SMALLEST_SIDE:
            warn(
                f"{source}: under {SMALLEST_SIDE} pixels a side, it is too small for its score to be trusted"
            )
        shots[source] = shot_of(photo) if options.sharpest else None

    rows = _measure(options, failures, blur, observe)
    rows = _selected(rows, shots, options) if _selects(options) else rows
    _publish(sorted(rows, key=lambda row: -row["blur"]), {"blur": 4}, options)


def motion_of_files(options: Namespace, failures: Failures) -> None:
    estimate = bind(options.command, options.method, dict(options.parameters))
    mask = None if options.mask is None else read_mask(options.mask)
    if mask is not None and not mask.any():
        raise ValueError(f"{options.mask}: the mask is all black, so there is nothing to measure")

    def motion(image: Tensor, alpha: Tensor | None) -> Mapping[str, Tensor]:
        if mask is not None:
            check_mask_fits(mask, options.mask, image)
        valid = valid_pixels_of(image, alpha)
        area = valid if mask is None else valid * mask.to(valid)
        return estimate(image, mask=mask if valid.all() or not area.any() else area)._asdict()

    _publish(_measure(options, failures, motion), {"length": 1, "angle": 1, "confidence": 2}, options)
