"""Each method's mean on each set, with a bootstrap interval and a paired test."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median, stdev

import numpy as np
from scipy import stats

from deblur_torch.experiments.framework.cost import COSTS
from deblur_torch.experiments.framework.measures import direction_of, entries_of
from deblur_torch.experiments.framework.summaries import Row
from deblur_torch.experiments.names import choices_for
from deblur_torch.experiments.report.comparison import costs
from deblur_torch.experiments.report.grouping import INPUT, Result

_RESAMPLES, _RESAMPLES_AT_ONCE = 10_000, 500
OPTIONS_SUFFIX = r"(_y)?(_border\d+)?(_shift|_homography)?"


@dataclass(frozen=True)
class Cell:
    """One method's figure on one set."""

    mean: float
    by_image: Mapping[str, float] = field(default_factory=dict)
    """Each image's mean over the seeds. Empty for a figure that is no mean over images."""
    by_seed: Sequence[float] = ()

    @property
    def deviation(self) -> float | None:
        return stdev(self.by_seed) if len(self.by_seed) > 1 else None

    def interval(self) -> tuple[float, float] | None:
        """The 95 % percentile bootstrap interval of the mean, over images."""
        if len(self.by_image) < 2:
            return None
        found = stats.bootstrap(
            [list(self.by_image.values())],
            np.mean,
            n_resamples=_RESAMPLES,
            batch=_RESAMPLES_AT_ONCE,
            method="percentile",
            random_state=np.random.default_rng(0),
        ).confidence_interval
        return float(found.low), float(found.high)

    def against(self, baseline: "Cell") -> tuple[float, float] | None:
        """The mean difference on the shared images, and the p of Wilcoxon's two-sided signed-rank test."""
        shared = [name for name in self.by_image if name in baseline.by_image]
        differences = [self.by_image[name] - baseline.by_image[name] for name in shared]
        if len(differences) < 2:
            return None
        return fmean(differences), float(stats.wilcoxon(differences).pvalue) if any(differences) else 1.0


@dataclass(frozen=True)
class Column:
    """One metric on one set."""

    set: str
    metric: str
    direction: str | None
    cells: Mapping[str, Cell]
    """By method. The input comes first, if it was scored."""

    def is_partial(self, method: str) -> bool:
        """Whether the method lacks an image that another has, so that their means cannot be compared."""
        own = self.cells[method].by_image.keys()
        return bool(own) and any(cell.by_image.keys() - own for cell in self.cells.values())

    def test(self, method: str, baseline: str | None) -> tuple[float, float] | None:
        is_tested = baseline in self.cells and method != baseline
        return self.cells[method].against(self.cells[str(baseline)]) if is_tested else None


def _by_image(result: Result, key: str) -> dict[str, float]:
    """``key`` may choose some of the rows, as ``psnr/noise=0.01`` does."""
    name, _, condition = key.partition("/")
    label, _, wanted = condition.partition("=")
    return {
        image: row[name]
        for image, row in result.rows.items()
        if isinstance(row.get(name), int | float) and math.isfinite(row[name])
        if not condition or str(row.get(label)) == wanted
    }


def _of_run(result: Result, key: str) -> Cell | None:
    if key in COSTS:
        times = _by_image(result, key).values() if key == "seconds" else ()
        cost = median(times) if times else costs(result.run).get(key)
        return None if cost is None else Cell(cost)
    for name in (key, re.sub("^(input_)?", r"\1frame_", key)):
        values = _by_image(result, name)
        stored = result.run.metrics.get(name if result.part is None else f"{name}/set={result.part}")
        if values and (stored is None or math.isclose(stored, fmean(values.values()), abs_tol=1e-9)):
            return Cell(fmean(values.values()), values)
        if stored is not None:
            return Cell(stored)
    return None


def _cell(results: Sequence[Result], key: str) -> Cell | None:
    """The runs' figures as one. An image counts once, with its mean over the runs."""
    cells = [cell for result in results if (cell := _of_run(result, key))]
    if not cells:
        return None
    by_seed = [cell.mean for cell in cells]
    names = dict.fromkeys(name for cell in cells for name in cell.by_image)
    images = {name: fmean(cell.by_image[name] for cell in cells if name in cell.by_image) for name in names}
    return Cell(fmean(images.values() or by_seed), images, by_seed)


def _usual_metrics(result: Result) -> list[str]:
    """The run's ``metrics``, or else PSNR, SSIM and its objective."""
    config, known = result.run.config, result.run.metrics
    names = list(entries_of(config.get("metrics")))
    found = [
        [name, *(key for key in known if re.fullmatch(re.escape(name) + OPTIONS_SUFFIX, key))][-1]
        for name in names or ("psnr", "ssim")
    ]
    if not names and config["objective"] not in (None, "gain"):
        found.append(config["objective"])
    return found if any(_of_run(result, key) for key in found) else list(known)


def columns_of(results: Sequence[Result], metrics: Sequence[str]) -> list[Column]:
    """For each set, each of the metrics that some method has there."""
    columns = []
    for name in dict.fromkeys(result.set for result in results):
        members = [result for result in results if result.set == name]
        methods = {each.method: [one for one in members if one.method == each.method] for each in members}
        fullest = max(methods.values(), key=lambda runs: sum(len(each.rows) for each in runs))
        for key in dict.fromkeys(metrics or [key for each in members for key in _usual_metrics(each)]):
            found = {method: _cell(runs, key) for method, runs in methods.items()}
            if cells := {method: cell for method, cell in found.items() if cell}:
                inputs = (_cell(runs, f"input_{key}") for runs in (fullest, *methods.values()))
                before = next(filter(None, inputs), None)
                is_comparable = before and any(cell.by_image for cell in cells.values())
                directions = (direction_of(key, each.run.config) for each in members)
                cells = {INPUT: before, **cells} if before and is_comparable else cells
                columns.append(Column(name, key, next(filter(None, directions), None), cells))
    return columns


def methods_of(results: Sequence[Result], columns: Sequence[Column]) -> list[str]:
    """The rows of a table, in order."""
    names = dict.fromkeys([INPUT, *(result.method for result in results)])
    return [name for name in names if any(name in column.cells for column in columns)]


def check_baseline(baseline: str | None, methods: Sequence[str]) -> None:
    if baseline is not None and baseline not in methods:
        raise ValueError(f"--baseline: there is no method {baseline!r}. {choices_for(baseline, methods)}")


def statistics_table(columns: Sequence[Column], baseline: str | None) -> list[Row]:
    """A row for each set, metric and method. Columns that would be empty are left out."""
    rows = []
    for column in columns:
        for method, cell in column.cells.items():
            low, high = cell.interval() or (None, None)
            difference, p = column.test(method, baseline) or (None, None)
            rows.append(
                {"set": column.set, "metric": column.metric, "method": method}
                | {"images": len(cell.by_image) or None, "mean": float(cell.mean), "low": low, "high": high}
                | {"seeds": len(cell.by_seed), "seed_deviation": cell.deviation}
                | {"difference": difference, "p": p}
            )
    filled = {key for row in rows for key, value in row.items() if value is not None}
    return [{key: value for key, value in row.items() if key in filled} for row in rows]
