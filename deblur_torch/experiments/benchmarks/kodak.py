"""Deconvolution with a known kernel."""

from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.experiments.benchmarks.evaluate import degrade
from deblur_torch.experiments.benchmarks.unused import unused_notes
from deblur_torch.experiments.datasets import Batch, Dataset, Sample, levin
from deblur_torch.experiments.framework import Metrics, Outcome, Run, evaluate, means, means_by, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.tasks import with_callback
from deblur_torch.io import read_kernel
from deblur_torch.metrics.fidelity import psnr, ssim


def protocol_kernel(data_root: str, kernel: str | None) -> Tensor:
    """The kernel in a file, or else Levin's first, of 19x19 pixels."""
    return levin(data_root)[0]["kernel"] if kernel is None else read_kernel(kernel)


def run_kodak(
    run: Run,
    data: Dataset,
    deconvolver: Callable[..., Tensor],
    noise: float | list[float],
    noise_given: bool,
    data_root: str,
    kernel: str | None,
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """Blur over reflected borders, add Gaussian noise without rounding, restore, and score the whole frame.

    The result is scored as it comes, without clamping.
    """
    blur, note = protocol_kernel(data_root, kernel), unused_notes(run)

    def prepare(sample: Sample, generator: torch.Generator) -> Sample:
        if "blurred" in sample and not noise_given:
            note("the data are blurred already", "noise")
        if "kernel" in sample:
            note("the data have a kernel of their own", "kernel")
        return degrade(sample, generator, blur, float(sample.labels["noise"]))

    def restore(batch: Batch) -> Tensor:
        given = {"noise": batch["blurred"].new_tensor(batch.labels["noise"])} if noise_given else {}
        return with_callback(deconvolver, run.callback(batch))(batch["blurred"], batch["kernel"], **given)

    def process(batch: Batch) -> Outcome:
        blurred, truth = batch["blurred"], batch["sharp"]
        restored, timing = timed(run, restore, batch)
        return Outcome(
            {
                "psnr": psnr(restored, truth),
                "ssim": ssim(restored, truth),
                "input_psnr": psnr(blurred, truth),
                "input_ssim": ssim(blurred, truth),
            },
            {"input": blurred, "kernel": batch["kernel"], "restoration": restored, "truth": truth},
            timing,
        )

    cases = data.crossed(noise=noise if isinstance(noise, list) else [noise])
    rows = evaluate(run, cases, process, prepare, scorer)
    return means(rows, "psnr", "ssim", *scorer.keys) | means_by(rows, "noise", "psnr", *scorer.keys)
