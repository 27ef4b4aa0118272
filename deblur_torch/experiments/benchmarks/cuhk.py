"""A detector of blur against true masks."""

from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.experiments.datasets import Batch, Dataset
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, means, timed
from deblur_torch.metrics import average_precision, iou, precision_recall

_GROUPS = {"motion": ("motion", "object"), "objects": ("object",)}
_RECALLS = range(5, 101, 5)


def _precision_at_recalls(precision: Tensor, recall: Tensor) -> list[float]:
    """The best precision among the thresholds that reach each recall."""
    return [torch.where(recall >= percent / 100, precision, 0).max().item() for percent in _RECALLS]


def run_cuhk(
    run: Run,
    data: Dataset,
    detector: Callable[[Tensor], Tensor],
    segmenter: Callable[[Tensor], Tensor] | None = None,
) -> Metrics:
    """IoU of the mask, and precision and recall of the map. With no segmenter the map is cut at 0.5.

    Figures are given over all photos, over those with motion, and over the moving objects among these.
    """

    def process(batch: Batch) -> Outcome:
        evidence, timing = timed(run, lambda batch: detector(batch["blurred"]), batch)
        found = (evidence > 0.5).to(evidence) if segmenter is None else segmenter(evidence)
        precision, recall = precision_recall(evidence, batch["mask"])
        return Outcome(
            {
                "iou": iou(found, batch["mask"]),
                "average_precision": average_precision(precision, recall),
                "precision": precision,
                "recall": recall,
            },
            {"input": batch["blurred"], "map": evidence, "mask": found, "truth": batch["mask"]},
            timing,
        )

    rows = evaluate(run, data, process)
    groups = {name: [row for row in rows if row.get("kind") in kinds] for name, kinds in _GROUPS.items()}
    metrics: Metrics = {}
    curves = {}
    for name, members in {"all": rows, **groups}.items():
        if not members:
            continue
        suffix = "" if name == "all" else f"/{name}"
        metrics |= {key + suffix: mean for key, mean in means(members, "iou", "average_precision").items()}
        curves[name] = _precision_at_recalls(
            *(column(members, key).mean(0) for key in ("precision", "recall"))
        )
        run.board.curve(f"precision by recall in percent/{name}", _RECALLS, curves[name])
    run.table(
        "precision",
        [
            {"recall": percent / 100} | {name: curve[step] for name, curve in curves.items()}
            for step, percent in enumerate(_RECALLS)
        ],
    )
    return metrics
