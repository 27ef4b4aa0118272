"""The recipe of the network that reads a shake's path from the trails of lights."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn import functional as F

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import delta, rescale_kernel
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined
from deblur_torch.model.candidates.frame.trails import MODEL, SIDE, ZOOM, TrailReader, outline, patches_of

_BY_DAY = 3
"""Of a scene without lamps, so many patches are kept."""
_AT_ONCE = 64
_RIGHT = (0.75, 0.92)
"""Between these overlaps a path turns from wrong to right."""


def overlap(paths: Tensor, truth: Tensor) -> Tensor:
    """(N,): Bhattacharyya's coefficient of two paths, at their best shift."""
    shape = (3 * SIDE // 16 * 8,) * 2
    first, second = (rfft2(outline(each), s=shape) for each in (paths, truth))
    return irfft2(first * second.conj(), s=shape).amax((1, 2, 3))


class Trails(Recipe):
    """Fits the reader from scratch, on the scenes that have one kernel or none."""

    def __init__(self) -> None:
        self.network = TrailReader()
        self.networks = {MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """A patch and the true kernel at its zoom."""
        if scene.kernel is None and "span" in scene.labels:
            return []
        truth = rescale_kernel(delta(1, scene.sharp) if scene.kernel is None else scene.kernel, ZOOM, SIDE)
        patches = patches_of(scene.blurred)[0].split(1)
        return [
            (one.half(), truth.half()) for one in patches[: None if scene.labels.get("night") else _BY_DAY]
        ]

    def _terms(self, patches: Tensor, truth: Tensor) -> dict[str, Tensor]:
        """The square favours the patches that hold a trail, since no other shows the path."""
        paths, odds = self.network(patches.float())
        shared = overlap(paths, truth.float())
        is_right = ((shared.detach() - _RIGHT[0]) / (_RIGHT[1] - _RIGHT[0])).clamp(0, 1)
        return {
            "path": 1 - shared.square().mean(),
            "odds": 0.2 * F.binary_cross_entropy_with_logits(odds, is_right),
        }

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        return self._terms(*joined([tuple(map(augment.draw(rng).map, item)) for item in items]))

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        terms = [self._terms(*joined(items[at : at + _AT_ONCE])) for at in range(0, len(items), _AT_ONCE)]
        means = {name: float(torch.stack([each[name] for each in terms]).mean()) for name in terms[0]}
        return {"loss": sum(means.values()), **means}
