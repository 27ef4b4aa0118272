"""The recipe of the network that undoes defocus which varies with depth."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.depth.network import MODEL, RefocusNet
from deblur_torch.deconvolution.gains import MULTIPLE
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation, random_crop
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined
from deblur_torch.metrics.fidelity import psnr

_TOLERATED = 0.008**2
"""Added to the squared error, so that crops which are nearly right do not outweigh the others."""


def log_error(error: Tensor) -> Tensor:
    """The mean log of each crop's squared error, as PSNR takes it, with colour errors counted again."""
    squares = error.square() + 2 * (error - error.mean(1, keepdim=True)).square()
    return (squares.mean((1, 2, 3)) / _TOLERATED).log1p().mean()


class Refocus(Recipe):
    """Fits the network to crops of ``crop`` pixels."""

    def __init__(self, crop: int) -> None:
        self.network, self.crop = RefocusNet(), crop
        self.networks = {MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        size = scene.blurred.shape[-1]
        if self.crop % MULTIPLE or size % MULTIPLE or not 0 < self.crop <= size:
            raise ValueError(f"crop and scenes.size must be multiples of {MULTIPLE}, and the crop no larger")
        return [(scene.blurred, scene.sharp, scene.radius)]

    def _crop(self, rng: RandomSource, item: Item, augment: Augmentation) -> Item:
        photo, sharp, radius = random_crop(rng, item, self.crop)
        view = augment.draw(rng)
        return view.picture(photo), view.picture(sharp), view.map(radius)

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        photo, sharp, radius = joined([self._crop(rng, item, augment) for item in items])
        change, found = self.network(photo)
        return {
            "error": log_error(photo + change - sharp),
            "radius": 0.4 * F.smooth_l1_loss(found, F.avg_pool2d(radius, 4).log1p(), beta=0.1),
        }

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        """The mean gain in dB, and the mean error of log(1 + radius)."""
        rows = []
        for index, (photo, sharp, radius) in enumerate(items):
            change, found = self.network(photo)
            restored, error = (photo + change).clamp(0, 1), found - F.avg_pool2d(radius, 4).log1p()
            gain = psnr(restored, sharp).clamp(max=45) - psnr(photo, sharp).clamp(max=45)
            rows.append(torch.stack([gain.mean(), error.abs().mean()]))
            show(index, {"input": photo, "restoration": restored, "truth": sharp})
        return dict(zip(("gain", "radius_error"), torch.stack(rows).mean(0).tolist(), strict=True))
