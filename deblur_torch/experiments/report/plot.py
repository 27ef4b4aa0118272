"""Quality against cost: a panel for each set, and a point for each method."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from deblur_torch.experiments.report.drawing import COLOURS, PAGE_WIDTH, printable
from deblur_torch.experiments.report.grouping import INPUT
from deblur_torch.experiments.report.labels import label_of, unit_of
from deblur_torch.experiments.report.statistics import Column

_MOST_COLUMNS = 3
_PANEL_HEIGHT, _LEGEND_LINE = 2.0, 0.16  # inches
_MARKERS = "osD^vPX*"
_ARROWS = {"maximize": " ↑", "minimize": " ↓", None: ""}


def _scale(axes: Axes, costs: Sequence[float]) -> None:
    """Logarithmic if the costs span a decade, and none is 0."""
    if min(costs) > 0 and max(costs) > 10 * min(costs):
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3) if max(costs) < 300 * min(costs) else (1,)))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.update_datalim([(0, 0)], updatey=False)
        axes.locator_params("x", nbins=4)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.margins(0.08)


def _panel(axes: Axes, quality: Column, cost: Column, styles: dict[str, Any]) -> dict[str, Any]:
    """Returns what was drawn for each method."""
    drawn: dict[str, Any] = {}
    costs = {method: cell.mean / unit_of(cost.metric) for method, cell in cost.cells.items()}
    for method, cell in quality.cells.items():
        if method == INPUT:
            drawn[method] = axes.axhline(cell.mean, color="grey", linestyle="--", linewidth=0.8)
        elif method in costs:
            if interval := cell.interval():
                axes.vlines(costs[method], *interval, color=styles[method]["color"], linewidth=0.8, alpha=0.5)
            (drawn[method],) = axes.plot(
                costs[method], cell.mean, markersize=5, linestyle="", **styles[method]
            )
    _scale(axes, list(costs.values()))
    axes.set_title(printable(quality.set), fontsize="medium")
    axes.set(xlabel=label_of(cost.metric), ylabel=label_of(quality.metric) + _ARROWS[quality.direction])
    axes.grid(linewidth=0.4, alpha=0.4)
    axes.spines[["top", "right"]].set_visible(False)
    return drawn


def quality_against_cost(pairs: Sequence[tuple[Column, Column]], methods: Sequence[str]) -> Figure:
    """A panel for each pair of a quality and a cost. Bars are the bootstrap intervals."""
    looks = zip([name for name in methods if name != INPUT], cycle(COLOURS), cycle(_MARKERS))
    styles = {method: {"color": colour, "marker": marker} for method, colour, marker in looks}
    across = min(len(pairs), _MOST_COLUMNS)
    down, width = -(-len(pairs) // across), PAGE_WIDTH / (2 if across == 1 else 1)
    per_line = max(1, int(width / (0.5 + 0.06 * max(map(len, methods)))))
    height = down * _PANEL_HEIGHT + _LEGEND_LINE * -(-len(methods) // per_line)
    figure = Figure((width, height), layout="constrained")
    drawn: dict[str, Any] = {}
    for number, pair in enumerate(pairs, 1):
        drawn |= _panel(figure.add_subplot(down, across, number), *pair, styles)
    names = [name for name in methods if name in drawn]
    handles, labels = [drawn[name] for name in names], [printable(name) for name in names]
    figure.legend(handles, labels, loc="outside lower center", ncols=per_line, frameon=False)
    return figure
