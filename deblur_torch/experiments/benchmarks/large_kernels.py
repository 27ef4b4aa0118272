"""Whole restorations of photos under long generated shakes."""

from collections.abc import Callable
from dataclasses import replace

import torch

from deblur_torch.degradation import add_gaussian_noise, shake_kernel
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, means, means_by, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.tasks import with_callback
from deblur_torch.metrics.fidelity import psnr, ssim
from deblur_torch.ops import convolve, to_encoded, to_linear
from deblur_torch.pipelines.result import Restoration


def run_large_kernels(
    run: Run,
    data: Dataset,
    pipeline: Callable[..., Restoration],
    sizes: list[int],
    noise: float,
    gamma: float,
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """The photos take the ``sizes`` in turn, each with a shake of its own, over reflected borders.

    The pipeline is told nothing. Its result is scored over the whole frame as it comes, without alignment.
    """

    def prepare(sample: Sample, generator: torch.Generator) -> Sample:
        kernel = shake_kernel(int(sample.labels["size"]), 1, generator)
        blurred = to_encoded(convolve(to_linear(sample["sharp"], gamma), kernel), gamma)
        return sample.adding(
            kernel=kernel, blurred=add_gaussian_noise(blurred, noise, generator=generator).clamp(0, 1)
        )

    def restore(batch: Batch) -> Restoration:
        return with_callback(pipeline, run.callback(batch))(batch["blurred"])

    def process(batch: Batch) -> Outcome:
        blurred, truth = batch["blurred"], batch["sharp"]
        result, timing = timed(run, restore, batch)
        changed = (result.image != blurred).flatten(1).any(1)
        after = psnr(result.image, truth)
        values = {"psnr": after, "gain": after - psnr(blurred, truth), "ssim": ssim(result.image, truth)}
        images = {
            "input": blurred,
            "true_kernel": batch["kernel"],
            "restoration": result.image,
            "truth": truth,
        }
        if len(batch) == len(result.kernels) == 1:
            images["kernel"] = result.kernels[0]
        return Outcome(values | {"restored": changed.float()}, images, timing)

    cases = [
        replace(entry, labels={**entry.labels, "size": sizes[index % len(sizes)]})
        for index, entry in enumerate(data.entries)
    ]
    rows = evaluate(run, Dataset(cases), process, prepare, scorer)
    worst = {"worst_gain": column(rows, "gain").min().item()}
    return (
        means(rows, "gain", "psnr", "ssim", "restored", *scorer.keys) | worst | means_by(rows, "size", "gain")
    )
