"""The files of a report."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from deblur_torch.experiments.framework.folders import StoredRun, find_runs
from deblur_torch.experiments.names import choices_for, safe_name
from deblur_torch.experiments.report.comparison import (
    compare,
    compare_samples,
    run_names,
    sample_rows,
    without_merged_shards,
)
from deblur_torch.experiments.report.picture import Panel, side_by_side
from deblur_torch.experiments.tables import Rows, csv_table, latex_table, markdown_table
from deblur_torch.experiments.viewer.encoding import to_picture
from deblur_torch.experiments.viewer.page import Page, Table
from deblur_torch.io import read_image

_IMAGES_IN_PICTURE = 3
_IMAGES_ON_PAGE = 24


def collect_runs(folders: Sequence[Path]) -> list[StoredRun]:
    """Every run in or under the folders, once each."""
    runs: dict[Path, StoredRun] = {}
    for folder in folders:
        found = find_runs(folder)
        if not found:
            raise FileNotFoundError(f"{folder}: holds no runs")
        runs |= {run.folder.resolve(): run for run in found}
    return without_merged_shards(list(runs.values()))


def _panels(runs: Sequence[StoredRun], wanted: Sequence[str]) -> dict[str, list[Panel]]:
    """For each sample to be shown: its input, each run's restoration, and the truth."""
    restorations: dict[str, list[tuple[StoredRun, Panel]]] = {}
    for name, run in zip(run_names(runs), runs, strict=True):
        for sample, row in sample_rows(run).items():
            path = run.folder / "restorations" / f"{safe_name(sample)}.png"
            if path.exists():
                caption = f"{row['psnr']:.2f} dB" if isinstance(row.get("psnr"), float) else ""
                restorations.setdefault(sample, []).append((run, Panel(name, caption, path)))
    for sample in wanted:
        if sample not in restorations:
            raise ValueError(f"no run has restored {sample!r}. {choices_for(sample, restorations)}")

    def preview(sample: str, role: str) -> list[Panel]:
        paths = [
            (panel, run.folder / "previews" / role / panel.path.name) for run, panel in restorations[sample]
        ]
        found = [(panel, path) for panel, path in paths if path.exists()]
        is_shared = len({path.read_bytes() for _, path in found}) == 1
        return [
            Panel(role if is_shared else f"{role} of {panel.title}", sample, path)
            for panel, path in found[:1]
        ]

    def rank(sample: str) -> tuple[int, int]:
        return -len(restorations[sample]), -len(preview(sample, "input"))

    return {
        sample: [
            *preview(sample, "input"),
            *(panel for _, panel in restorations[sample]),
            *preview(sample, "truth"),
        ]
        for sample in wanted or sorted(restorations, key=rank)[:_IMAGES_ON_PAGE]
    }


def _page(tables: Mapping[str, Rows], per_image: str | None, panels: Mapping[str, Sequence[Panel]]) -> bytes:
    page = Page("Runs compared", len(panels))
    for sample, versions in panels.items():
        page.add(sample, [(panel.title, to_picture(read_image(panel.path))) for panel in versions])
    images = Table(f"{per_image} of each image", tables.get("per_image", []), names_comparisons=True)
    return page.render(above=[Table("Runs", tables["table"])], below=[images])


def report_files(
    runs: Sequence[StoredRun], metrics: Sequence[str], per_image: str | None, images: Sequence[str], crop: int
) -> dict[str, str | bytes]:
    """The contents of each file, by name. There is a picture if any run saved restorations."""
    tables = {"table": compare(runs, metrics)}
    samples = [row for run in runs for row in sample_rows(run).values()]
    if per_image is None:
        measured = (run.config["objective"] for run in runs)
        per_image = next((key for key in measured if any(key in row for row in samples)), None)
    if per_image is not None:
        tables["per_image"] = compare_samples(runs, per_image)
    formats = {"md": markdown_table, "csv": csv_table, "tex": latex_table}
    files: dict[str, str | bytes] = {
        f"{name}.{suffix}": write(rows) for name, rows in tables.items() for suffix, write in formats.items()
    }
    if panels := _panels(runs, images):
        content = io.BytesIO()
        shown = list(panels.values())[: len(images) or _IMAGES_IN_PICTURE]
        side_by_side(shown, crop).save(content, "PNG")
        files["comparison.png"] = content.getvalue()
    return files | {"index.html": _page(tables, per_image, panels)}
