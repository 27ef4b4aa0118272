"""Any method on any images, measured against whatever truth there is."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from deblur_torch.degradation import add_gaussian_noise
from deblur_torch.experiments.benchmarks.unused import unused_notes
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, evaluate, means, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.tasks import with_callback
from deblur_torch.ops import convolve
from deblur_torch.pipelines.pictures import result_pictures
from deblur_torch.pipelines.result import Restoration

Blur = Callable[..., Tensor] | Tensor
"""A kernel, or a function that draws one from a ``generator``."""


def degrade(sample: Sample, generator: torch.Generator, blur: Blur, noise: float) -> Sample:
    """Blur a sample that is only sharp, with its own kernel if it has one, and add Gaussian noise."""
    if "blurred" in sample:
        return sample
    if "kernel" not in sample:
        sample = sample.adding(kernel=blur(generator=generator) if callable(blur) else blur)
    blurred = convolve(sample["sharp"], sample["kernel"])
    return sample.adding(blurred=add_gaussian_noise(blurred, noise, generator=generator))


def run_evaluate(
    run: Run,
    data: Dataset,
    blur: Blur,
    noise: float,
    blind: bool,
    deconvolver: Callable[..., Tensor],
    kernel_estimator: Callable[..., Tensor],
    score: Callable[[Tensor], Tensor],
    pipeline: Callable[..., Restoration] | None = None,
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """Restore with ``pipeline`` if there is one, else with ``deconvolver``.

    A plain module or function arrives here as a pipeline already. The kernel is estimated if the data
    has none, or if ``blind`` is set. Every image gets a blur score before and after; those with a truth
    also get PSNR and SSIM. There is no protocol here, so the scorer's options hold for those too.
    """
    scorer, note = replace(scorer, marks_names=False), unused_notes(run)
    with_truth = scorer.including("psnr", "ssim")
    if pipeline is not None:
        note("a pipeline has stages of its own", "deconvolver", "kernel_estimator")

    def prepare(sample: Sample, generator: torch.Generator) -> Sample:
        if "blurred" in sample:
            note("the data are blurred already", "noise", "blur")
        if "kernel" in sample:
            note("the data have a kernel of their own", "blur")
        if "sharp" not in sample:
            note(
                "the data have no sharp images",
                "align",
                *(() if scorer.measures else ("channel", "crop_border")),
            )
        sample = degrade(sample, generator, blur, noise)
        if "kernel" not in sample:
            note("the data have no kernel, so it is estimated anyway", "blind")
        elif not blind:
            note("the kernel is known; blind=true estimates it", "kernel_estimator")
        return sample

    def restore(batch: Batch) -> dict[str, Tensor]:
        blurred, mask, callback = batch["blurred"], batch.tensors.get("mask"), run.callback(batch)
        kernel = None if blind else batch.tensors.get("kernel")
        if pipeline is not None:
            result = with_callback(pipeline, callback)(blurred, mask=mask, kernel=kernel)
            return result_pictures(blurred, result) | {"restoration": result.image}
        if kernel is None:
            kernel = with_callback(kernel_estimator, callback)(blurred, mask=mask)
        return {"kernel": kernel, "restoration": with_callback(deconvolver, callback)(blurred, kernel)}

    def process(batch: Batch) -> Outcome:
        pictures, timing = timed(run, restore, batch)
        images = {"input": batch["blurred"], **pictures}
        blurred, restored = images["input"], images["restoration"].clamp(0, 1)
        values: dict[str, Any] = {}
        if "sharp" in batch:
            images["truth"] = batch["sharp"]
            values = with_truth.figures(restored, batch["sharp"])
            before = with_truth.figures(blurred, batch["sharp"])
            values["gain"] = [new - old for new, old in zip(values["psnr"], before["psnr"], strict=True)]
            values |= {f"input_{key}": figures for key, figures in before.items()}
        values |= {"blur_before": score(blurred), "blur_after": score(restored)}
        return Outcome(values, images, timing)

    rows = evaluate(run, data, process, prepare, scorer)
    return means(rows, *with_truth.keys, "gain", "blur_before", "blur_after")
