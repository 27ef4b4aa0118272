"""Impulse removal against medians and the published methods, and the curves of the published sweeps."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from statistics import fmean

import torch
from torch import Generator, Tensor

from deblur_torch.degradation import draw_impulses
from deblur_torch.enhancement import block_impulses, remove_by_blocks, remove_by_scan, scan_impulses
from deblur_torch.enhancement.impulses.detectors import mean_block_deviation
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, evaluate, means, means_by, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.summaries import Row
from deblur_torch.filters import median
from deblur_torch.metrics.accuracy import overall_accuracy
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.ops import to_grey

Method = Callable[[Tensor], Tensor]


def _named(data: Dataset, photos: Sequence[str] | None) -> Dataset:
    if photos is None:
        return data
    names = [entry.name for entry in data.entries]
    if unknown := [name for name in photos if name not in names]:
        raise ValueError(f"the data has no photo {unknown[0]!r}; set photos=null or choose from {names[:24]}")
    return data.where(lambda entry: entry.name in photos)


def _spoil(sample: Sample, generator: Generator, grey: bool) -> Sample:
    """Add the impulses that the sample's labels describe, in 8 bits."""
    sharp = ((to_grey(sample["sharp"]) if grey else sample["sharp"]) * 255).round() / 255
    rate, polarity, amplitude = (sample.labels[key] for key in ("rate", "polarity", "amplitude"))
    noisy, hit = draw_impulses(
        sharp, float(rate), polarity=str(polarity), amplitude=str(amplitude), generator=generator
    )
    return sample.adding(sharp=sharp, noisy=(noisy * 255).round() / 255, hit=hit)


def _grouped(rows: Sequence[Row], *labels: str) -> dict[tuple, list[Row]]:
    groups: dict[tuple, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[label] for label in labels), []).append(row)
    return groups


def _draw_curves(
    run: Run, rows: Sequence[Row], along: str, keys: Sequence[str], labels: Sequence[str]
) -> None:
    """One curve of each key for each combination of the labels. The x axis is ``along`` in hundredths."""
    for values, group in _grouped(rows, *labels).items():
        points = sorted(_grouped(group, along).items())
        condition = ", ".join(f"{label} {value}" for label, value in zip(labels, values, strict=True))
        for key in keys:
            run.board.curve(
                f"{key} by {along} x 100/{condition}",
                [round(100 * position) for (position,), _ in points],
                [fmean(row[key] for row in found) for _, found in points],
            )


def run_impulse(
    run: Run,
    data: Dataset,
    impulse: Method,
    rates: list[float],
    polarities: list[str],
    amplitudes: list[str],
    grey: bool = True,
    photos: list[str] | None = None,
    baselines: Mapping[str, Method] | None = None,
    detectors: Mapping[str, Method] | None = None,
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """PSNR of ``impulse``, its gain over the better of the 3x3 and 5x5 medians, and the detectors' accuracy.

    A rate of 0 is run once a photo, and is reported apart as ``psnr_clean``.
    """
    others, finders = baselines or {}, detectors or {}

    def process(batch: Batch) -> Outcome:
        noisy, sharp = batch["noisy"], batch["sharp"]
        restored, timing = timed(run, lambda batch: impulse(batch["noisy"]), batch)
        compared = {name: method(noisy) for name, method in others.items()}
        values = {
            "psnr": psnr(restored, sharp),
            "psnr_median": torch.maximum(psnr(median(noisy, 3), sharp), psnr(median(noisy, 5), sharp)),
            **{f"psnr_{name}": psnr(result, sharp) for name, result in compared.items()},
            **{
                f"accuracy_{name}": overall_accuracy(find(noisy), batch["hit"])
                for name, find in finders.items()
            },
        }
        values["gain"] = values["psnr"] - values["psnr_median"]
        return Outcome(values, {"input": noisy, "restoration": restored, **compared, "truth": sharp}, timing)

    first = {"polarity": polarities[0], "amplitude": amplitudes[0]}
    cases = _named(data, photos).crossed(amplitude=amplitudes, polarity=polarities, rate=rates)
    cases = cases.where(lambda entry: entry.labels["rate"] != 0 or first.items() <= entry.labels.items())
    rows = evaluate(run, cases, process, partial(_spoil, grey=grey), scorer)
    spoiled, clean = [row for row in rows if row["rate"]], [row["psnr"] for row in rows if not row["rate"]]
    keys = [
        "psnr",
        "psnr_median",
        "gain",
        *(f"psnr_{n}" for n in others),
        *(f"accuracy_{n}" for n in finders),
    ]
    metrics = means(spoiled, *keys, *scorer.keys) | means_by(spoiled, "rate", "psnr", "gain")
    if spoiled:
        _draw_curves(run, spoiled, "rate", keys, ["amplitude", "polarity"])
        labels = ("amplitude", "polarity", "rate")
        table = [
            dict(zip(labels, values, strict=True)) | means(group, *keys)
            for values, group in _grouped(spoiled, *labels).items()
        ]
        run.table("impulses", table)
        metrics["gain_worst"] = min(row["gain"] for row in spoiled)
    if clean:
        metrics |= {"psnr_clean": fmean(clean), "psnr_clean_worst": min(clean)}
    return metrics


def run_impulse_thresholds(
    run: Run,
    data: Dataset,
    factors: list[float],
    rates: list[float],
    amplitudes: list[str],
    polarity: str,
    photos: list[str] | None = None,
) -> Metrics:
    """PSNR and accuracy of scan labelling over c1, and of the block detector over c2, on the same noise."""

    def process(batch: Batch) -> Outcome:
        noisy, sharp, hit = batch["noisy"], batch["sharp"], batch["hit"]
        deviation = mean_block_deviation(noisy)
        figures = [
            {
                "psnr_scan": psnr(remove_by_scan(noisy, c1=factor, polarity=polarity), sharp),
                "psnr_block": psnr(remove_by_blocks(noisy, c2=factor, polarity=polarity), sharp),
                "accuracy_scan": overall_accuracy(
                    scan_impulses(noisy, factor * deviation, polarity=polarity), hit
                ),
                "accuracy_block": overall_accuracy(block_impulses(noisy, factor, polarity=polarity), hit),
            }
            for factor in factors
        ]
        return Outcome({key: torch.stack([found[key] for found in figures], 1) for key in keys})

    keys = ["psnr_scan", "psnr_block", "accuracy_scan", "accuracy_block"]
    cases = _named(data, photos).crossed(amplitude=amplitudes, polarity=[polarity], rate=rates)
    points = [
        row | {"factor": factor} | {key: row[key][index] for key in keys}
        for row in evaluate(run, cases, process, partial(_spoil, grey=True))
        for index, factor in enumerate(factors)
    ]
    _draw_curves(run, points, "factor", keys, ["amplitude", "rate"])
    table = []
    for (amplitude, rate), group in _grouped(points, "amplitude", "rate").items():
        best: Row = {"amplitude": amplitude, "rate": rate}
        for name, key in (("c1", "psnr_scan"), ("c2", "psnr_block")):
            by_factor = _grouped(group, "factor").items()
            best[key], best[name] = max((fmean(row[key] for row in found), f) for (f,), found in by_factor)
        table.append(best)
    run.table("best_factors", table)
    return means(table, "psnr_scan", "psnr_block")
