"""The recipe of the networks that choose among a frame's candidate kernels, and between its two gammas."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import cast

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve, deconvolve_saturated
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined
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


def _options(model: Deblurrer, scene: Scene, hints: Hints) -> Item:
    """For each choice: the options' features, whether each is proposed, and its aligned gain in dB."""
    estimator = cast(FrameKernel, model.candidates["frame"].estimator)
    analysis = model.analyse(scene.blurred, torch.ones_like(scene.blurred[:, :1]), hints, 1)
    views = Views(analysis)
    found = estimator.hypotheses_of(analysis, views)
    blurred, sharp = (found.window.take(to_grey(image)) for image in (scene.blurred, scene.sharp))
    rows, columns = (int(side) for side in (found.window.inside()[0, 0].sum(axis).max() for axis in (0, 1)))
    blurred, sharp = blurred[..., :rows, :columns], sharp[..., :rows, :columns]

    def quality(image: Tensor) -> Tensor:
        return psnr(*align_by_shift(image, sharp, border=6, max_shift=3, steps_per_pixel=2))

    def undone(kernel: Tensor, gamma: float) -> Tensor:
        return to_encoded(deconvolve(to_linear(blurred, gamma), kernel, preset="fast"), gamma)

    def gains(restored: Iterable[Tensor]) -> Tensor:
        qualities = torch.cat([quality(one.clamp(max=1)) for one in restored])
        return (qualities - quality(blurred)).clamp_min(_WORST_GAIN)

    kernels, features, is_proposed = found.options
    # Round lamps, a linear deconvolution rings so much that a point would beat the true kernel.
    usual = partial(undone, gamma=scene.labels.get("gamma", 1.5))
    restore = partial(deconvolve_saturated, blurred) if scene.labels.get("night") else usual
    by_kernel = gains(map(restore, kernels.split(1, 1)))
    options = estimator.gammas(analysis, views, found, (by_kernel - 100 * (1 - is_proposed)).argmax(1))
    by_gamma = gains(map(undone, options.kernels.split(1, 1), views.gammas))
    return features, is_proposed, by_kernel[None], options.features, options.is_proposed, by_gamma[None]


class Ranker(Recipe):
    """Fits both scorers from scratch. A ``regret`` is the mean loss in dB against the best option."""

    def __init__(self, deblurrer: Deblurrer) -> None:
        self.deblurrer, self.network = deblurrer, KernelRanker()
        self.networks = {MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """The classifier takes some short, curled shakes for defocus, so half of all scenes get a disk."""
        priors = (("frame", 1), ("defocus", 1))[: rng.choice([1, 2])]
        return [_options(self.deblurrer, scene, Hints(priors))]

    def _assessed(self, items: Sequence[Item], noise: float) -> Iterator[tuple[str, Tensor, Tensor]]:
        """Each choice with its loss and its mean regret."""
        batch = joined(items)
        for choice, (features, is_proposed, gains) in zip(_CHOICES, (batch[:3], batch[3:]), strict=True):
            scores = getattr(self.network, choice)(features + noise * torch.randn_like(features), is_proposed)
            gains = gains - 100 * (1 - is_proposed)
            regrets = gains.amax(1, keepdim=True) - gains
            wanted = (-regrets / _TEMPERATURE).softmax(1) * is_proposed
            loss = (scores.softmax(1) * regrets - 0.5 * wanted * scores.log_softmax(1)).sum(1).mean()
            yield choice, loss, regrets.gather(1, scores.argmax(1, keepdim=True)).mean()

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        return {choice: loss for choice, loss, _ in self._assessed(items, _FEATURE_NOISE)}

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        results = list(self._assessed(items, 0))
        regrets = {f"regret/{choice}": float(regret) for choice, _, regret in results}
        return {"loss": sum(float(loss) for _, loss, _ in results), **regrets}
