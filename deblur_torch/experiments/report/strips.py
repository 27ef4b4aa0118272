"""Which images the comparison figure shows, and the PSNR under each version."""

import re
from collections.abc import Sequence
from itertools import chain, zip_longest
from pathlib import Path

from deblur_torch.experiments.names import choices_for, safe_name
from deblur_torch.experiments.report.grouping import INPUT, Result
from deblur_torch.experiments.report.picture import Panel, Strip
from deblur_torch.io import read_image
from deblur_torch.metrics import psnr

_USUAL_IMAGES = 3
_PLACE = re.compile(r"(?:(.+):)?(\d+), ?(\d+)", re.DOTALL)


def _file(result: Result, folder: str, image: str) -> Path:
    return result.run.folder / folder / f"{safe_name(image)}.png"


def _caption(result: Result, image: str, path: Path, prefix: str = "") -> str:
    """The PSNR that the run recorded, under its protocol. Failing that, that of the saved files."""
    row, truth = result.rows[image], _file(result, "previews/truth", image)
    objective = str(result.run.config["objective"])
    keys = (*["aligned_psnr"] * objective.startswith("aligned"), "psnr", "frame_psnr")
    key = next((key for key in keys if isinstance(row.get(key), float)), "")
    if key and isinstance(value := row.get(prefix + key), float):
        return f"{value:.2f} dB"
    if prefix and key == "psnr" and "blur_before" in row:  # an evaluation that kept only the gain
        return f"{row['psnr'] - row['gain']:.2f} dB"
    return f"{psnr(read_image(path), read_image(truth)).item():.2f} dB" if truth.exists() else ""


def _panels(results: Sequence[Result], image: str) -> list[Panel]:
    """``results`` are of one set and have the image. A seed changes the input, so one is kept for all."""
    seeds = [result.run.config["seed"] for result in results]
    seed = max(seeds, key=seeds.count)
    first: dict[str, Result] = {}
    for result in sorted(results, key=lambda result: result.run.config["seed"] != seed):
        first.setdefault(result.method, result)
    chosen = [first[method] for method in dict.fromkeys(result.method for result in results)]
    panels = [
        Panel(each.method, _caption(each, image, path), path)
        for each in chosen
        for path in [_file(each, "restorations", image)]
    ]
    for each in first.values():
        if (path := _file(each, "previews/input", image)).exists():
            panels.insert(0, Panel(INPUT, _caption(each, image, path, "input_"), path, is_method=False))
            break
    truths = [path for each in first.values() if (path := _file(each, "previews/truth", image)).exists()]
    return panels + [Panel("Ground truth", "", path, is_method=False) for path in truths[:1]]


def _corners(places: Sequence[str]) -> list[tuple[str | None, tuple[int, int]]]:
    corners = []
    for place in places:
        if (found := _PLACE.fullmatch(place)) is None:
            raise ValueError(f"--crop-at takes X,Y or IMAGE:X,Y in whole pixels, got {place!r}")
        corners.append((found[1], (int(found[2]), int(found[3]))))
    return corners


def strips_of(results: Sequence[Result], wanted: Sequence[str], places: Sequence[str]) -> list[Strip]:
    """The wanted images on each set that has them. Without any, three that the sets take turns to give."""
    sets: dict[str, dict[str, list[Result]]] = {}
    for result in results:
        for image in result.rows:
            if _file(result, "restorations", image).exists():
                sets.setdefault(result.set, {}).setdefault(image, []).append(result)
    corners = _corners(places)
    wanted = list(dict.fromkeys([*wanted, *(image for image, _ in corners if image)]))
    known = {image for images in sets.values() for image in images}
    for image in wanted:
        if image not in known:
            raise ValueError(f"no finished run has restored {image!r}. {choices_for(image, known)}")

    def rank(case: tuple[str, list[Result]]) -> tuple[int, bool]:
        image, runs = case
        return -len(runs), not any(_file(each, "previews/input", image).exists() for each in runs)

    cases = [(image, images[image]) for image in wanted for images in sets.values() if image in images]
    in_turn = chain.from_iterable(
        zip_longest(*(sorted(images.items(), key=rank) for images in sets.values()))
    )
    return [
        Strip(image, _panels(runs, image), [corner for name, corner in corners if name in (None, image)])
        for image, runs in cases or [case for case in in_turn if case][:_USUAL_IMAGES]
    ]
