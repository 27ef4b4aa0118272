"""A blur score against people's opinions, with and without noise."""

from collections.abc import Callable
from dataclasses import replace

import torch
from torch import Generator, Tensor

from deblur_torch.degradation.noise import add_gaussian_noise
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, timed
from deblur_torch.metrics.correlations import agreement, srcc


def run_live(
    run: Run,
    data: Dataset,
    score: Callable[[Tensor], Tensor],
    noise_variances: list[float],
    most_noise: float,
) -> Metrics:
    """Score each image as it is, at each of ``noise_variances``, and with its own random noise.

    That last deviation is uniform from 0 to ``most_noise``. Noisy images are clipped to [0, 1].
    """
    fixed = {f"variance={variance}": variance**0.5 for variance in noise_variances}
    conditions = ["clean", *fixed, "mixed"]

    def add_noise(sample: Sample, generator: Generator) -> Sample:
        if "dmos" not in sample.labels:
            raise ValueError("this experiment needs opinion scores, as in data=live")
        deviations = fixed | {"mixed": most_noise * torch.rand((), generator=generator).item()}
        noisy = {
            name: add_gaussian_noise(sample["blurred"], deviation, generator=generator).clamp(0, 1)
            for name, deviation in deviations.items()
        }
        return replace(sample, tensors={"clean": sample["blurred"], **noisy})

    def process(batch: Batch) -> Outcome:
        clean, timing = timed(run, lambda batch: score(batch["clean"]), batch)
        scores = {name: clean if name == "clean" else score(batch[name]) for name in conditions}
        return Outcome(scores, {"input": batch["clean"], "with its own noise": batch["mixed"]}, timing)

    rows = evaluate(run, data, process, add_noise)
    table = {}
    for name in conditions:
        scores = column(rows, name)
        figures = agreement(scores, column(rows, "dmos"))
        figures["srcc_with_clean"] = srcc(scores, column(rows, "clean"))
        table[name] = {key: value.item() for key, value in figures.items()}
    run.table("agreement", [{"noise": name, **figures} for name, figures in table.items()])
    return {
        key if name == "clean" else f"{key}/{name}": value
        for name, figures in table.items()
        for key, value in figures.items()
    }
