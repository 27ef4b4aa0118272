"""Sharpeners on photos with a mild blur and noise, and the agreement of CPBD with its authors' code."""

from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

import torch
from kornia.color import rgb_to_hsv
from torch import Generator, Tensor

from deblur_torch.degradation import add_blur, add_gaussian_noise, gaussian_kernel
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, means, timed
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.filters import unsharp_mask
from deblur_torch.metrics.correlations import srcc
from deblur_torch.metrics.cpbd import cpbd
from deblur_torch.metrics.fidelity import psnr, ssim

Sharpener = Callable[[Tensor], Tensor]

_LARGEST_AMOUNT = 8.0
_BISECTIONS = 8
_GREY = 0.02


def hue_shift(image: Tensor, original: Tensor) -> Tensor:
    """The mean change of hue (B,) in degrees, over the pixels that have a colour."""
    if image.shape[1] == 1:
        return image.new_zeros(len(image))
    turn = (rgb_to_hsv(image)[:, 0] - rgb_to_hsv(original)[:, 0]).rad2deg()
    coloured = original.amax(1) - original.amin(1) > _GREY
    return (((turn + 180) % 360 - 180).abs() * coloured).sum((1, 2)) / coloured.sum((1, 2)).clamp_min(1)


def unsharp_at(image: Tensor, sharpness: Tensor, sigma: float) -> Tensor:
    """Unsharp masking with about the least amount that reaches each image's CPBD of ``sharpness``.

    The amount is the lower end of the last bracket, so what error remains is in unsharp masking's favour.
    """
    detail = unsharp_mask(image, 1.0, sigma) - image
    low, step = image.new_zeros(len(image), 1, 1, 1), _LARGEST_AMOUNT
    for _ in range(_BISECTIONS):
        step /= 2
        low = low + step * (cpbd((image + (low + step) * detail).clamp(0, 1)) < sharpness).view_as(low)
    return (image + low * detail).clamp(0, 1)


def run_sharpen(
    run: Run,
    data: Dataset,
    sharpener: Sharpener,
    blur: float,
    noise: float,
    unsharp_sigmas: Sequence[float],
    baselines: Mapping[str, Sharpener] | None = None,
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """PSNR, SSIM, CPBD and hue shift, and the lead in PSNR over the best unsharp mask of the same CPBD."""
    methods = {"input": torch.clone, "restoration": sharpener, **(baselines or {})}
    figures = ("psnr", "ssim", "cpbd", "hue_shift")

    def key(figure: str, method: str) -> str:
        return figure if method == "restoration" else f"{figure}_{method}"

    def prepare(sample: Sample, generator: Generator) -> Sample:
        soft = add_blur(sample["sharp"], gaussian_kernel(blur))
        return sample.adding(blurred=add_gaussian_noise(soft, noise, generator=generator).clamp(0, 1))

    def process(batch: Batch) -> Outcome:
        soft, sharp = batch["blurred"], batch["sharp"]
        sharpened, timing = timed(run, lambda batch: sharpener(batch["blurred"]), batch)
        results = {
            name: (sharpened if name == "restoration" else method(soft)).clamp(0, 1)
            for name, method in methods.items()
        }
        values: dict[str, Tensor] = {}
        for name, result in results.items():
            measured = (psnr(result, sharp), ssim(result, sharp), cpbd(result), hue_shift(result, soft))
            values |= {key(figure, name): value for figure, value in zip(figures, measured, strict=True)}
        matched = [psnr(unsharp_at(soft, values["cpbd"], sigma), sharp) for sigma in unsharp_sigmas]
        values["lead"] = values["psnr"] - torch.stack(matched).amax(0)
        return Outcome(values, results | {"truth": sharp}, timing)

    rows = evaluate(run, data, process, prepare, scorer)
    metrics = means(
        rows, "lead", *(key(figure, name) for name in methods for figure in figures), *scorer.keys
    )
    run.table(
        "sharpeners", [{"method": name} | {f: metrics[key(f, name)] for f in figures} for name in methods]
    )
    raised = {f"{f}_raised": fmean(row[f] > row[f"{f}_input"] for row in rows) for f in ("cpbd", "ssim")}
    return metrics | raised | {"lead_worst": min(row["lead"] for row in rows)}


def run_cpbd(run: Run, data: Dataset) -> Metrics:
    """Compare ``cpbd`` with the data's ``cpbd`` label, which the reference implementation gave."""
    if not all("cpbd" in entry.labels for entry in data.entries):
        raise ValueError("this experiment needs a cpbd label for each image, as data=live has")
    rows = evaluate(run, data, lambda batch: Outcome({"ours": cpbd(batch["blurred"])}))
    ours, reference = column(rows, "ours"), column(rows, "cpbd")
    return {"srcc": float(srcc(ours, reference)), "mean_difference": float((ours - reference).abs().mean())}
