"""Train the networks that choose among a frame's candidate kernels, and between its two gammas."""

from collections.abc import Sequence
from functools import partial
from typing import cast

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.mixed import Scene
from deblur_torch.experiments.training.deblurrer.examples import Example, Scenes
from deblur_torch.metrics import align_by_shift, psnr
from deblur_torch.model import Deblurrer, FrameKernel
from deblur_torch.model.analysis import Hints
from deblur_torch.model.candidates.frame.ranking import MODEL, KernelRanker
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import to_encoded, to_grey, to_linear

_CHOICES = ("kernel", "gamma")
_FEATURE_NOISE = 0.1
_WORST_GAIN = -1.0
"""In dB. The judge leaves a photo that a kernel makes worse, however much."""
_TEMPERATURE = 0.4
"""In dB: options that differ by this much are wanted in the ratio e to 1."""


def example_of(model: Deblurrer, scene: Scene, rng: RandomSource) -> Example:
    """The features of each option, and the gain in dB of a quick restoration by it, after alignment."""
    estimator = cast(FrameKernel, model.candidates["frame"].estimator)
    hints = Hints((("field", 0), ("objects", 0), ("frame", 0)))  # no blur field is needed
    analysis = model.analyse(scene.blurred, torch.ones_like(scene.blurred[:, :1]), hints, 1)
    views = Views(analysis)
    found = estimator.hypotheses_of(analysis, views)
    blurred, sharp = (found.window.take(to_grey(image)) for image in (scene.blurred, scene.sharp))
    rows, columns = (int(side) for side in (found.window.inside()[0, 0].sum(axis).max() for axis in (0, 1)))
    blurred, sharp = blurred[..., :rows, :columns], sharp[..., :rows, :columns]

    def quality(image: Tensor) -> Tensor:
        return psnr(*align_by_shift(image, sharp, border=6, max_shift=3, steps_per_pixel=2))

    def gains(kernels: Tensor, gammas: Sequence[float]) -> Tensor:
        restored = [
            to_encoded(deconvolve(to_linear(blurred, gamma), kernel, preset="fast"), gamma).clamp(max=1)
            for kernel, gamma in zip(kernels.split(1, 1), gammas, strict=True)
        ]
        return (torch.cat([quality(one) for one in restored]) - quality(blurred)).clamp_min(_WORST_GAIN)

    kernels, features, is_proposed = found.options
    by_kernel = gains(kernels, [scene.labels.get("gamma", 1.5)] * kernels.shape[1])
    options = estimator.gammas(analysis, views, found, (by_kernel - 100 * (1 - is_proposed)).argmax(1))
    return {
        "kernel": (features[0], is_proposed[0], by_kernel),
        "gamma": (options.features[0], options.is_proposed[0], gains(options.kernels, views.gammas)),
    }


def train_kernel_ranker(
    run: Run, data: Dataset, deblurrer: Deblurrer, scenes: Scenes, schedule: Schedule
) -> Metrics:
    """Fit both scorers on all scenes at once. A ``regret`` is the mean loss in dB against the best option."""
    parts = scenes.examples(run, data, partial(example_of, deblurrer))
    training, held_out = (
        {
            choice: [
                torch.stack(each).to(run.device) for each in zip(*(one[choice] for one in part), strict=True)
            ]
            for choice in _CHOICES
        }
        for part in parts
    )
    torch.manual_seed(run.seed)
    network = KernelRanker()

    def assessed(choice: str, features: Tensor, is_proposed: Tensor, gains: Tensor) -> tuple[Tensor, Tensor]:
        """The loss, and the mean regret."""
        scores, gains = getattr(network, choice)(features, is_proposed), gains - 100 * (1 - is_proposed)
        regrets = gains.amax(1, keepdim=True) - gains
        wanted = (-regrets / _TEMPERATURE).softmax(1) * is_proposed
        loss = (scores.softmax(1) * regrets - 0.5 * wanted * scores.log_softmax(1)).sum(1).mean()
        return loss, regrets.gather(1, scores.argmax(1, keepdim=True)).mean()

    def loss(generator: torch.Generator) -> dict[str, Tensor]:
        terms = {}
        for choice, (features, *rest) in training.items():
            noise = _FEATURE_NOISE * torch.randn(features.shape, generator=generator).to(features)
            terms[choice] = assessed(choice, features + noise, *rest)[0]
        return terms

    def validate(step: int) -> Metrics:
        results = {choice: assessed(choice, *part) for choice, part in held_out.items()}
        regrets = {f"regret/{choice}": float(regret) for choice, (_, regret) in results.items()}
        return {"loss": sum(float(loss) for loss, _ in results.values()), **regrets}

    return fit(run, network, loss, validate, schedule, export_as=MODEL)
