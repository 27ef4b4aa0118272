"""The files of a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from deblur_torch.experiments.framework.cost import COSTS
from deblur_torch.experiments.framework.folders import StoredRun, find_runs
from deblur_torch.experiments.names import choices_for, safe_name
from deblur_torch.experiments.report.comparison import (
    compare,
    compare_samples,
    run_names,
    sample_rows,
    without_merged_shards,
)
from deblur_torch.experiments.report.drawing import figure_files
from deblur_torch.experiments.report.grouping import Result, new_names, renamed, results_of
from deblur_torch.experiments.report.latex import paper_table
from deblur_torch.experiments.report.picture import Panel, side_by_side
from deblur_torch.experiments.report.plot import quality_against_cost
from deblur_torch.experiments.report.statistics import (
    Column,
    check_baseline,
    columns_of,
    methods_of,
    statistics_table,
)
from deblur_torch.experiments.report.strips import strips_of
from deblur_torch.experiments.tables import Rows, csv_table, latex_table, markdown_table
from deblur_torch.experiments.viewer.encoding import to_picture
from deblur_torch.experiments.viewer.page import Page, Table
from deblur_torch.io import read_image

_IMAGES_ON_PAGE = 24


@dataclass(frozen=True)
class Choices:
    """The flags of ``deblur-torch report``."""

    metrics: Sequence[str]
    baseline: str | None
    names: Sequence[str]
    cost: str
    per_image: str | None
    images: Sequence[str]
    crop: int
    crop_at: Sequence[str]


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
    """For each sample on the page: its input, each run's restoration, and the truth."""
    restorations: dict[str, list[tuple[StoredRun, Panel]]] = {}
    for name, run in zip(run_names(runs), runs, strict=True):
        for sample in sample_rows(run):
            path = run.folder / "restorations" / f"{safe_name(sample)}.png"
            if path.exists():
                restorations.setdefault(sample, []).append((run, Panel(name, "", path)))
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
        return -len(restorations[sample]), -any(
            (run.folder / "previews" / "input" / panel.path.name).exists()
            for run, panel in restorations[sample]
        )

    return {
        sample: [
            *preview(sample, "input"),
            *(panel for _, panel in restorations[sample]),
            *preview(sample, "truth"),
        ]
        for sample in wanted or sorted(restorations, key=rank)[:_IMAGES_ON_PAGE]
    }


def _page(tables: Mapping[str, Rows], per_image: str, panels: Mapping[str, Sequence[Panel]]) -> bytes:
    page = Page("Runs compared", len(panels))
    for sample, versions in panels.items():
        page.add(sample, [(panel.title, to_picture(read_image(panel.path))) for panel in versions])
    images = Table(f"{per_image} of each image", tables.get("per_image", []), names_comparisons=True)
    means = Table("Means, with 95 % bootstrap intervals", tables.get("statistics", []))
    return page.render(above=[Table("Runs", tables["table"])], below=[images, means])


def _cost_plot(results: Sequence[Result], columns: Sequence[Column], cost: str) -> dict[str, bytes]:
    """Each set's first metric against ``cost``."""
    qualities = {column.set: column for column in reversed(columns) if column.metric not in COSTS}
    pairs = [(qualities[each.set], each) for each in columns_of(results, [cost]) if each.set in qualities]
    draw = partial(quality_against_cost, pairs, methods_of(results, columns))
    return figure_files("cost", draw) if pairs else {}


def report_files(runs: Sequence[StoredRun], choices: Choices) -> dict[str, str | bytes]:
    """The contents of each file, by name. There is a comparison figure if any run saved restorations."""
    tables = {"table": compare(runs, choices.metrics)}
    if choices.cost != "seconds":
        compare(runs, [choices.cost])  # refuses a cost that no run has
    per_image, samples = compare_samples(runs, choices.per_image)
    results = results_of(runs)
    names = new_names(results, choices.names)
    results, baseline = renamed(results, names), names.get(choices.baseline or "", choices.baseline)
    columns = columns_of(results, choices.metrics)
    check_baseline(baseline, methods_of(results, columns))
    strips = strips_of(results, choices.images, choices.crop_at)
    optional = {"per_image": samples, "statistics": statistics_table(columns, baseline)}
    tables |= {name: rows for name, rows in optional.items() if rows}
    formats = {"md": markdown_table, "csv": csv_table, "tex": latex_table}
    files: dict[str, str | bytes] = {
        f"{name}.{suffix}": write(rows) for name, rows in tables.items() for suffix, write in formats.items()
    }
    if columns:
        files["table.tex"] = paper_table(results, columns, baseline)
    if strips:
        files |= figure_files("comparison", partial(side_by_side, strips, choices.crop))
    files |= _cost_plot(results, columns, choices.cost)
    return files | {"index.html": _page(tables, per_image, _panels(runs, choices.images))}
