"""Estimators of straight motion, on generated blur or on data with known motion."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean, median

import torch
from torch import Generator

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.estimation.motion.result import Motion, wrap_angle
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Row, Run, evaluate, means, timed
from deblur_torch.ops import convolve

Estimator = Callable[..., Motion]

_COLUMNS = ("exact angle", "off by 1", "off by 2", "off by 3", "exact length")
# Tables 1 to 3 of "Estimating the parameters of linear motion blur in the spatial and frequency domains".
_PUBLISHED_PERCENTAGES = {
    ("lena256", 10): (80.0, 16.67, 3.33, 0.0, None),
    ("peppers256", 10): (73.89, 22.78, 2.78, 0.55, None),
    ("lena256", 15): (93.33, 6.67, 0.0, 0.0, 92.78),
    ("peppers256", 15): (92.22, 7.77, 0.0, 0.0, 90.56),
}


def _streaked(sample: Sample, length: float, angle: float, noise: float, generator: Generator) -> Sample:
    """The sample as an 8-bit file after a motion, with reflected borders."""
    blurred = convolve(sample["sharp"], motion_kernel(length, angle))
    blurred = quantise(blurred + noise * torch.randn(blurred.shape, generator=generator))
    return replace(sample, tensors={"blurred": blurred, "motion": torch.tensor([[length, angle]])})


def _errors(run: Run, motion: Estimator, batch: Batch) -> Outcome:
    found, timing = timed(run, lambda batch: motion(batch["blurred"], mask=batch.tensors.get("mask")), batch)
    length, angle = batch["motion"].unbind(1)
    values = {
        "true_length": length,
        "true_angle": angle,
        "length_error": (found.length - length).abs(),
        "angle_error": wrap_angle(found.angle - angle).abs(),
        "confidence": found.confidence,
    }
    return Outcome(
        values, {"input": batch["blurred"], "kernel": motion_kernel(found.length, found.angle)}, timing
    )


def _percentages(rows: Sequence[Row]) -> list[float]:
    angles = [fmean(round(row["angle_error"]) == off for row in rows) for off in range(4)]
    return [round(100 * share, 2) for share in (*angles, fmean(row["length_error"] < 0.5 for row in rows))]


def run_angle_sweep(
    run: Run,
    data: Dataset,
    motion: Estimator,
    images: list[str] | None,
    lengths: list[int],
    angle_step: int,
    noise: float,
) -> Metrics:
    """Blur the named ``images``, or all, at every angle, and print the paper's tables beside ours."""
    chosen = data.where(lambda entry: images is None or entry.name in images)
    if not len(chosen):
        raise ValueError(f"the data holds none of the images {images}; set images=null to use all of it")
    photos = Dataset([replace(entry, labels={"image": entry.name}) for entry in chosen.entries])

    def prepare(sample: Sample, generator: Generator) -> Sample:
        return _streaked(
            sample, float(sample.labels["length"]), float(sample.labels["angle"]), noise, generator
        )

    cases = photos.crossed(length=lengths, angle=range(-90, 90, angle_step))
    rows = evaluate(run, cases, lambda batch: _errors(run, motion, batch), prepare)
    table = []
    for case in dict.fromkeys((row["image"], row["length"]) for row in rows):
        ours = _percentages([row for row in rows if (row["image"], row["length"]) == case])
        for source, figures in (("here", ours), ("paper", _PUBLISHED_PERCENTAGES.get(case))):
            if figures is not None:
                labels = {"image": case[0], "length": case[1], "source": source}
                table.append(labels | dict(zip(_COLUMNS, figures, strict=True)))
    run.table("percent of angles", table)
    overall = _percentages(rows)
    return {"exact_angle": overall[0], "within_3_degrees": sum(overall[:4]), "exact_length": overall[4]}


def run_motion_accuracy(
    run: Run, data: Dataset, motion: Estimator, draws: int, shortest: float, longest: float, noise: float
) -> Metrics:
    """The share of cases within 1 pixel and 2 degrees, and the median errors.

    Each sharp photo is blurred ``draws`` times at random. Data that states its motion, such as ``objects``,
    is measured as it is, inside its masks.
    """

    def prepare(sample: Sample, generator: Generator) -> Sample:
        if "draw" not in sample.labels:
            return sample.adding(motion=torch.tensor([[sample.labels["length"], sample.labels["angle"]]]))
        along, turn = torch.rand(2, generator=generator).tolist()
        return _streaked(sample, shortest + along * (longest - shortest), 180 * turn - 90, noise, generator)

    stated = all({"length", "angle"} <= entry.labels.keys() for entry in data.entries)
    cases = data if stated else data.crossed(draw=range(draws))
    rows = evaluate(run, cases, lambda batch: _errors(run, motion, batch), prepare)
    return {
        "success": fmean(row["length_error"] <= 1 and row["angle_error"] <= 2 for row in rows),
        **{f"median_{key}": median(row[key] for row in rows) for key in ("length_error", "angle_error")},
        **means(rows, "confidence"),
    }
