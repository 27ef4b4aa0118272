"""Moving objects against exact truth."""

from collections.abc import Callable, Iterable
from typing import Any

import torch
from torch import Tensor

from deblur_torch.degradation.camera import quantise
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, means, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.tasks import with_callback
from deblur_torch.experiments.timing import round_trip_seconds
from deblur_torch.metrics.fidelity import iou, psnr
from deblur_torch.pipelines.pictures import result_pictures
from deblur_torch.pipelines.result import Restoration

_TRUTHS = ("mask", "kernel")


def _findings(result: Restoration, batch: Batch) -> tuple[dict[str, Any], list[Tensor]]:
    """What was made of each photo's largest region, and its kernel."""
    regions = [next((r for r in result.regions if r.index == index), None) for index in range(len(batch))]
    values = {
        "scene": result.scenes,
        "found_length": [region and region.length for region in regions],
        "found_angle": [region and region.angle for region in regions],
        "reason": [region and region.reason for region in regions],
    }
    return values, [region.kernel if region else result.image.new_ones(1, 1, 1, 1) for region in regions]


def measure_objects(
    run: Run, batch: Batch, pipeline: Callable[..., Restoration], given: Iterable[str]
) -> Outcome:
    """Restore a batch, with the truths whose roles are ``given``, and score it.

    The time in round trips includes logging, for samples that are shown.
    """

    def restore(batch: Batch) -> Restoration:
        truths = {role: batch[role] for role in given}
        return with_callback(pipeline, run.callback(batch))(batch["blurred"], **truths)

    blurred, sharp, mask = batch["blurred"], batch["sharp"], batch["mask"]
    result, timing = timed(run, restore, batch)
    round_trips = timing.seconds / round_trip_seconds(blurred)
    findings, kernels = _findings(result, batch)
    values: dict[str, Any] = {
        "region_gain": psnr(result.image, sharp, mask) - psnr(blurred, sharp, mask),
        "frame_gain": psnr(result.image, sharp) - psnr(blurred, sharp),
        "iou": iou(result.mask, mask),
        "map_iou": iou(result.blur_map, mask),
        "round_trips": [round_trips] * len(batch),
    }
    pictures = {"input": blurred, **result_pictures(blurred, result)}
    return Outcome(
        values | findings,
        {**pictures, "kernel": kernels, "restoration": result.image, "truth": sharp},
        timing,
    )


def run_objects(
    run: Run,
    data: Dataset,
    pipeline: Callable[..., Restoration],
    jpeg_quality: int | None,
    given: list[str],
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """Gains in PSNR over the true mask and over the frame, and the IoU of the mask and of the map."""
    if unknown := set(given) - set(_TRUTHS):
        raise ValueError(f"given may hold {' and '.join(_TRUTHS)}, not {unknown.pop()!r}")

    def prepare(sample: Sample, generator: torch.Generator) -> Sample:
        return (
            sample
            if jpeg_quality is None
            else sample.adding(blurred=quantise(sample["blurred"], jpeg_quality))
        )

    def process(batch: Batch) -> Outcome:
        return measure_objects(run, batch, pipeline, given)

    rows = evaluate(run, data, process, prepare, scorer)
    worst = column(rows, "frame_gain").min().item()
    return means(rows, "region_gain", "frame_gain", "iou", "map_iou", *scorer.keys) | {
        "worst_frame_gain": worst
    }
