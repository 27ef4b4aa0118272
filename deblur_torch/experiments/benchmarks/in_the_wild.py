"""A whole pipeline on blurred photos in the forms in which people have them."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import torch
from PIL import ImageFont
from torch.nn import functional as F

from deblur_torch.deconvolution import deconvolve_saturated
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, evaluate, means, means_by, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.tasks import with_callback
from deblur_torch.experiments.scenes.wild import KINDS, Original
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines import Restoration, restore_camera

log = logging.getLogger(__name__)

_RIM = 2
"""Pixels round what was added that are not scored."""


def _installed(typefaces: list[str]) -> list[str]:
    found = []
    for name in typefaces:
        try:
            ImageFont.truetype(name)
            found.append(name)
        except OSError:
            log.warning("The typeface %s is not installed, and is left out", name)
    return found


def run_in_the_wild(
    run: Run,
    data: Dataset,
    pipeline: Callable[..., Restoration],
    kinds: list[str] | None,
    photos: int,
    side: int,
    typefaces: list[str],
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """Each kind from ``photos`` evenly spaced photos, whose shorter side is reduced to ``side``.

    The gain is over the picture, without what was added to it. ``kept`` is the share of that addition that
    came back bit for bit, ``untouched`` the share of cases in which everything did, and ``true_kernel_gain``
    the better of the gains that ``restore_camera`` and ``deconvolve_saturated`` reach with the true kernel.
    """
    kinds, typefaces = list(kinds or KINDS), _installed(typefaces)
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise ValueError(f"unknown kinds {', '.join(unknown)}; choose from {', '.join(KINDS)}")
    if photos < 1 or side < 96:
        raise ValueError(f"photos must be at least 1 and side at least 96, got {photos} and {side}")

    def prepare(sample: Sample, generator: torch.Generator) -> Sample:
        photo = sample["sharp"].expand(1, 3, -1, -1)
        photo = rescale(photo, min(1, side / min(photo.shape[-2:])))
        original = Original(photo, int(sample.labels["number"]), run.seed, typefaces)
        case = KINDS[str(sample.labels["kind"])](original)
        return sample.adding(**{role: one.float() for role, one in case._asdict().items() if one is not None})

    def restore(batch: Batch) -> Restoration:
        told = {"valid": batch["valid"]} if "valid" in batch else {}
        return with_callback(pipeline, run.callback(batch))(batch["blurred"], **told)

    def process(batch: Batch) -> Outcome:
        blurred, sharp = batch["blurred"], batch["sharp"]
        result, timing = timed(run, restore, batch)
        added = batch["added"] if "added" in batch else torch.zeros_like(blurred[:, :1])
        scored = F.max_pool2d(added, 2 * _RIM + 1, 1, _RIM) == 0
        before, is_same = psnr(blurred, sharp, scored), (result.image == blurred).all(1, keepdim=True)
        known = [None]
        if "kernel" in batch:
            kernel = batch["kernel"]
            results = restore_camera(blurred, None, kernel).image, deconvolve_saturated(blurred, kernel)
            known = (torch.maximum(*(psnr(one, sharp) for one in results)) - before).tolist()
        values: dict[str, Any] = {
            "gain": psnr(result.image, sharp, scored) - before,
            "untouched": is_same.flatten(1).all(1).float(),
            "kept": [float((is_same * added).sum() / added.sum()) if added.any() else None],
            "true_kernel_gain": known,
            "scene": result.scenes,
        }
        return Outcome(values, {"input": blurred, "restoration": result.image, "truth": sharp}, timing)

    chosen = data.entries[:: max(len(data.entries) // photos, 1)][:photos]
    numbered = [
        replace(entry, labels={**entry.labels, "number": index}) for index, entry in enumerate(chosen)
    ]
    rows = evaluate(run, Dataset(numbered).crossed(kind=kinds), process, prepare, scorer)
    metrics = means(rows, "gain", *scorer.keys) | {"worst_gain": min(row["gain"] for row in rows)}
    metrics |= means_by(rows, "kind", "gain", "untouched", "kept", "true_kernel_gain")
    for kind in dict.fromkeys(row["kind"] for row in rows):
        metrics[f"worst_gain/kind={kind}"] = min(row["gain"] for row in rows if row["kind"] == kind)
    return metrics
