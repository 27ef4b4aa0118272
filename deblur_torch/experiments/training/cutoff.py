"""Fit the network that gives NI-DCT its cut-off."""

import torch
from torch import Generator, Tensor

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate
from deblur_torch.metrics.cutoff_network import MODEL, fit_cutoff_network, predict_cutoff
from deblur_torch.metrics.reblurring import ratios_by_cutoff
from deblur_torch.ops import convolve, estimate_noise, to_grey
from deblur_torch.weights import save_weights

_EXPONENTS = (0.8, 1.0)
_EQUAL_SCORES = 0.005


def _twins(sample: Sample, generator: Generator) -> Sample:
    rng = RandomSource(generator.initial_seed())
    streak, spot = motion_kernel(rng.log_uniform(2, 32), 0), gaussian_kernel(rng.log_uniform(0.5, 8))
    blurred = convolve(to_grey(sample["sharp"]), rng.choice([streak, spot]))
    noise = 0 if rng.chance(0.15) else rng.log_uniform(0.002, 0.35)
    return sample.adding(
        clean=quantise(blurred), noisy=quantise(blurred + noise * rng.normal(*blurred.shape))
    )


def _matching_cutoff(noisy: Tensor, clean: Tensor) -> Tensor:
    """The highest cut-off at which the (B, L) noisy ratios reach the clean image's score (equation 3-12)."""
    side = noisy.shape[1]
    reached = noisy >= clean[:, -1:] - _EQUAL_SCORES
    return (reached * torch.arange(1, side + 1, device=noisy.device)).amax(1) / side


def _measure(batch: Batch) -> Outcome:
    ratios, cutoffs = [], []
    for exponent in _EXPONENTS:
        noisy = ratios_by_cutoff(batch["noisy"], exponent)
        ratios.append(noisy[:, -1])
        cutoffs.append(_matching_cutoff(noisy, ratios_by_cutoff(batch["clean"], exponent)))
    values = {"ratios": torch.stack(ratios, 1), "cutoffs": torch.stack(cutoffs, 1)}
    pictures = {"noisy": batch["noisy"], "twin": batch["clean"]}
    return Outcome({"noise": estimate_noise(batch["noisy"]), **values}, pictures)


def fit_cutoff(run: Run, data: Dataset, draws: int, units_per_axis: int, ridge: float) -> Metrics:
    """Blur each photo ``draws`` times, and regress the cut-off that makes a noisy copy score as its twin."""
    rows = evaluate(run, data.crossed(draw=range(draws)), _measure, _twins)
    noise, ratios, cutoffs = column(rows, "noise"), column(rows, "ratios").T, column(rows, "cutoffs").T
    network = fit_cutoff_network(noise, ratios, cutoffs, noise.new_tensor(_EXPONENTS), units_per_axis, ridge)
    path = run.folder / f"{MODEL}.safetensors"
    save_weights(path, MODEL, {name: tensor.float() for name, tensor in network.items()})
    errors = predict_cutoff(noise, ratios[0], _EXPONENTS[0], path) - cutoffs[0]
    return {"cutoff_error": errors.abs().mean().item()}
