"""The corrector's examples, which are the rounds of an earlier corrector, and its losses."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import cast

import torch
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import centroid, recentre, resample
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined
from deblur_torch.experiments.training.recipes.corrector.kernels import (
    MARGIN,
    analysis_for_frame,
    random_problem,
    random_start,
)
from deblur_torch.experiments.training.recipes.corrector.loss import Errors, expected_errors
from deblur_torch.model import Deblurrer, FrameKernel
from deblur_torch.model.candidates.frame.correction import MODEL, KernelCorrector
from deblur_torch.model.candidates.frame.views import Views

_NOISES = (0.002, 0.02)
"""The range of the noise in the loss. The learned deconvolver does better than a linear filter at either."""


def _errors(kernel: Tensor, evidence: Tensor, truth: Tensor) -> Errors:
    return expected_errors(kernel, truth, (0.7 * evidence[:, -1:, :1, :1]).clamp(*_NOISES))


def _batches(items: Sequence[Item]) -> Iterator[Item]:
    """One for each size of kernel."""
    by_size = defaultdict(list)
    for item in items:
        by_size[item[0].shape[-1]].append(item)
    return (tuple(part.float() for part in joined(alike)) for alike in by_size.values())


class Corrector(Recipe):
    """Fits the corrector to the kernels that the one in ``deblurrer`` passes through, from wrong starts.

    A later round starts from the errors of the network itself, so repeat the training with each new file.
    """

    def __init__(self, deblurrer: Deblurrer) -> None:
        self.deblurrer, self.network = deblurrer, KernelCorrector()
        self.networks = {MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """Each round's kernel and evidence, and the truth."""
        seen, truth, size, *_ = random_problem(rng, scene, Views(analysis_for_frame(self.deblurrer, scene)))
        corrector = cast(FrameKernel, self.deblurrer.candidates["frame"].estimator).corrector
        rounds: list[Item] = []
        with corrector.register_forward_pre_hook(lambda _, given: rounds.append(given)):
            corrector.fitted(seen, random_start(rng, seen, recentre(truth, size, 1)), rng.randint(2, 4))

        def item(kernel: Tensor, evidence: Tensor) -> Item:
            near = resample(truth, size + MARGIN, 1, (centroid(truth) - centroid(kernel)).round())
            return kernel.half(), evidence.half(), near.half()

        return [item(*given) for given in rounds]

    def _terms(self, items: Sequence[Item]) -> dict[str, Tensor]:
        errors = [_errors(self.network(*batch[:2]), *batch[1:]) for batch in _batches(items)]
        aligned, moved, divergence = (torch.cat(parts) for parts in zip(*errors, strict=True))
        return {
            "aligned": aligned.log().mean(),
            "moved": 0.4 * (moved / aligned.detach()).log1p().mean(),
            "divergence": 0.7 * divergence.log1p().mean(),
        }

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        """The log of each kernel's error, as PSNR takes it."""
        return self._terms([tuple(map(augment.draw(rng).map, item)) for item in items])

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        """``gain`` is the mean of one round in dB, after alignment, in a photo with white gradients."""
        terms, given = self._terms(items), torch.cat([_errors(*batch).aligned for batch in _batches(items)])
        gain = 10 * (given.log10().mean() - terms["aligned"].exp().log10())
        return {"gain": float(gain), "loss": float(sum(terms.values()))}
