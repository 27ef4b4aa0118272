"""A whole pipeline on blurred and sharp pairs, told nothing but the photo, and scored by a protocol."""

import logging
import math
from collections.abc import Callable

from deblur_torch.experiments.benchmarks.protocols import Protocol
from deblur_torch.experiments.datasets import Batch, Dataset
from deblur_torch.experiments.framework import Metrics, Outcome, Run, evaluate, means, means_by, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.tasks import with_callback
from deblur_torch.pipelines import Restoration
from deblur_torch.pipelines.pictures import result_pictures

log = logging.getLogger(__name__)

_NOT_FIGURES = ("name", "seconds", "scene")


def run_pairs(
    run: Run,
    data: Dataset,
    pipeline: Callable[..., Restoration],
    protocol: Protocol,
    group_by: str | None = None,
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """The mean of each figure of ``protocol``, for the results clipped to [0, 1].

    Each PSNR also gives the input's (``input_psnr``), the difference (``gain``) and the least difference
    (``worst_gain``); ``region_psnr`` gives ``region_gain``, and so on. ``group_by`` names a label for whose
    values the means are also reported.
    """

    def restore(batch: Batch) -> Restoration:
        return with_callback(pipeline, run.callback(batch))(batch["blurred"])

    def process(batch: Batch) -> Outcome:
        blurred = batch["blurred"]
        before = protocol(blurred, batch)
        result, timing = timed(run, restore, batch)
        figures = protocol(result.image.clamp(0, 1), batch)
        for key in before:
            figures[f"input_{key}"] = before[key]
            if key.endswith("psnr"):
                figures[key.replace("psnr", "gain")] = figures[key] - before[key]
        values = {
            key: [None if math.isnan(item) else item for item in figure.tolist()]
            for key, figure in figures.items()
        }
        pictures = {"input": blurred, **result_pictures(blurred, result)}
        pictures |= {"restoration": result.image, "truth": batch["sharp"]}
        return Outcome({**values, "scene": result.scenes}, pictures, timing)

    rows = evaluate(run, data, process, scorer=scorer)
    labels = {label for entry in data.entries for label in entry.labels}
    keys = [
        key
        for key in dict.fromkeys(key for row in rows for key in row)
        if key not in (*_NOT_FIGURES, *labels)
    ]
    keys = [key for key in keys if key.endswith("psnr") or not key.startswith("input_")]
    metrics = means(rows, *keys)
    for key in [key for key in metrics if key.endswith("gain")]:
        metrics[f"worst_{key}"] = min(row[key] for row in rows if row.get(key) is not None)
    if group_by in labels:
        metrics |= means_by(rows, group_by, *(key for key in keys if not key.startswith("input_")))
    elif group_by is not None:
        log.warning("group_by=%s has no effect: these data have no such label", group_by)
    return metrics
