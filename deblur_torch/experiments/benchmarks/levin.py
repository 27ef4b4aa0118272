"""Blind kernel estimation on Levin's captured camera shakes, by the error ratio."""

from collections.abc import Callable

from torch import Tensor

from deblur_torch.deconvolution import deconvolve_hyper_laplacian
from deblur_torch.experiments.datasets import Batch, Dataset
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, means, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.framework.tasks import with_callback
from deblur_torch.metrics.error_ratio import aligned_mse, error_ratio


def _restore(blurred: Tensor, kernel: Tensor) -> Tensor:
    return deconvolve_hyper_laplacian(blurred, kernel, exponent=0.8, weight=0.001, border="estimate")


def run_levin(
    run: Run,
    data: Dataset,
    kernel_estimator: Callable[..., Tensor],
    size: int | None,
    size_margin: int | None,
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """The estimator is told ``size``, or the true size plus ``size_margin``, or nothing if both are None.

    Published PMP kernels, where the data has them, are scored alike as a check on the protocol.
    """
    if size is not None and size_margin is not None:
        raise ValueError("give size or size_margin, not both")

    def estimate(batch: Batch) -> Tensor:
        told = size if size_margin is None else max(batch["kernel"].shape[-2:]) + size_margin
        estimator = with_callback(kernel_estimator, run.callback(batch))
        return estimator(batch["blurred"]) if told is None else estimator(batch["blurred"], size=told)

    def process(batch: Batch) -> Outcome:
        blurred, truth, true_kernel = batch["blurred"], batch["sharp"], batch["kernel"]
        kernel, timing = timed(run, estimate, batch)
        restored, reference = _restore(blurred, kernel), _restore(blurred, true_kernel)
        values = {
            "error_ratio": error_ratio(restored, reference, truth),
            "psnr": -10 * aligned_mse(restored, truth).log10(),
        }
        if "pmp_kernel" in batch:
            values["pmp_error_ratio"] = error_ratio(_restore(blurred, batch["pmp_kernel"]), reference, truth)
        images = {"input": blurred, "kernel": kernel, "true_kernel": true_kernel}
        return Outcome(values, images | {"restoration": restored, "truth": truth}, timing)

    rows = evaluate(run, data, process, scorer=scorer)
    ratios = column(rows, "error_ratio")
    tenths = range(10, 51)
    run.board.curve(
        "share under ratio (tenths)", tenths, [(ratios < t / 10).double().mean().item() for t in tenths]
    )
    return means(rows, "error_ratio", "psnr", "pmp_error_ratio", *scorer.keys) | {
        "worst_error_ratio": ratios.max().item(),
        "under_2": (ratios < 2).sum().item(),
        "under_3": (ratios < 3).sum().item(),
    }
