"""The table for a paper: methods as rows, and sets and their metrics as grouped columns."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from deblur_torch.experiments.report.grouping import INPUT, Result
from deblur_torch.experiments.report.labels import decimals_for, label_of, unit_of
from deblur_torch.experiments.report.statistics import Column, methods_of
from deblur_torch.experiments.tables import latex_text

_ARROWS = {"maximize": r"\,$\uparrow$", "minimize": r"\,$\downarrow$", None: ""}
_RANKS = (r"\textbf", r"\underline")
_SIGNIFICANT = 0.05
_PARTIAL, _DIFFERS, _SPREAD = r"\rlap{$^{*}$}", r"\rlap{$^{\dagger}$}", r"$\pm$"


def _entries(column: Column, baseline: str | None) -> dict[str, tuple[str, str]]:
    """Each method's mean, and its deviation over seeds. Ranks go by the printed digits, so ties share one."""
    unit = unit_of(column.metric)
    decimals = decimals_for(column.metric, [cell.mean / unit for cell in column.cells.values()])
    shown = {method: round(cell.mean / unit, decimals) + 0.0 for method, cell in column.cells.items()}
    ranked = [method for method in shown if method != INPUT and not column.is_partial(method)]
    order = sorted({shown[method] for method in ranked}, reverse=column.direction == "maximize")
    styles = dict(zip(order, _RANKS, strict=False)) if column.direction and len(order) > 1 else {}
    entries = {}
    for method, cell in column.cells.items():
        text, spread = f"{shown[method]:.{decimals}f}".replace("-", "$-$"), ""
        if method in ranked:
            text = f"{styles[shown[method]]}{{{text}}}" if shown[method] in styles else text
            test = column.test(method, baseline)
            text += _DIFFERS * (test is not None and test[1] < _SIGNIFICANT)
        if cell.deviation is not None:
            spread = rf"{{\scriptsize {_SPREAD}{cell.deviation / unit:.{decimals}f}}}"
        entries[method] = text + _PARTIAL * column.is_partial(method), spread
    return entries


def _scoring(config: Mapping[str, Any]) -> str:
    """The options of ``experiment=evaluate``. Elsewhere, the names of the metrics tell them."""
    if not config["task"].endswith(".run_evaluate"):
        return ""
    border, align = config.get("crop_border"), config.get("align")
    luma = "Y channel" if config.get("channel") in ("y", "Y") else None
    return ", ".join(
        filter(None, (luma, border and f"{border}-pixel border cropped", align and f"aligned by {align}"))
    )


def _notes(results: Sequence[Result], body: str, baseline: str | None) -> list[str]:
    scorings = {result.set: _scoring(result.run.config) for result in results}
    if len(set(scorings.values())) == 1:
        notes = [f"Scoring: {text}." for text in set(scorings.values()) if text]
    else:
        notes = [f"{latex_text(name)}: {text}." for name, text in scorings.items() if text]
    marks = {
        _SPREAD: rf"{_SPREAD} standard deviation over seeds.",
        _DIFFERS: rf"$^{{\dagger}}$Differs from {latex_text(str(baseline))} (Wilcoxon, $p<{_SIGNIFICANT}$).",
        _PARTIAL: r"$^{*}$On fewer images; not ranked.",
    }
    return notes + [text for mark, text in marks.items() if mark in body]


def paper_table(results: Sequence[Result], columns: Sequence[Column], baseline: str | None) -> str:
    """A ``tabular`` that needs only booktabs. The best entry of a column is bold, the second underlined."""
    groups, rules, start = [""], [], 2
    for name, members in groupby(columns, lambda column: column.set):
        count = len(list(members))
        groups.append(rf"\multicolumn{{{count}}}{{c}}{{{latex_text(name)}}}")
        rules.append(rf"\cmidrule(lr){{{start}-{start + count - 1}}}")
        start += count

    def line(cells: Sequence[str]) -> str:
        return " & ".join(cells) + r" \\"

    headings = [latex_text(label_of(column.metric)) + _ARROWS[column.direction] for column in columns]
    entries, body = [_entries(column, baseline) for column in columns], []
    for method in methods_of(results, columns):
        means, spreads = zip(*(each.get(method, ("--", "")) for each in entries), strict=True)
        body.append(line([latex_text(method), *means]))
        if any(spreads):  # on a line of their own, since a page's width is scarcer than its height
            body[-1] += "[-3pt]"
            body.append(line(["", *spreads]))
        body += [r"\midrule"] * (method == INPUT)
    notes = [
        line([rf"\multicolumn{{{len(columns) + 1}}}{{l}}{{\footnotesize {note}}}"])
        for note in _notes(results, "".join(body), baseline)
    ]
    head = [r"\toprule", line(groups), " ".join(rules), line(["Method", *headings]), r"\midrule"]
    begin = rf"\begin{{tabular}}{{l{'c' * len(columns)}}}"
    return "\n".join([begin, *head, *body, r"\bottomrule", *notes, r"\end{tabular}", ""])
