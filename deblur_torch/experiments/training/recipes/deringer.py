"""The recipe of the network that removes the artefacts of a blind deconvolution."""

from collections import defaultdict
from collections.abc import Sequence
from copy import copy
from typing import cast

import torch
from torch import Tensor
from torch.fft import fft2, fftfreq, ifft2

from deblur_torch.deconvolution.depth.network import MODEL as REFOCUS
from deblur_torch.deconvolution.depth.network import RefocusNet
from deblur_torch.deconvolution.gains import MULTIPLE, PLANES, bands_of
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import recentre
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation, random_crop
from deblur_torch.experiments.scenes.generator import KINDS
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined, mean_gains
from deblur_torch.experiments.training.recipes.corrector.kernels import (
    analysis_for_frame,
    random_problem,
    random_start,
)
from deblur_torch.experiments.training.recipes.refocus import log_error
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.model import Deblurrer, FrameCandidate, FrameKernel
from deblur_torch.model.candidates.frame.deringing import MODEL, Deringer, ringing_clues
from deblur_torch.model.candidates.frame.estimator import LARGEST_SIZE, FrameBlur, centred
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import pad
from deblur_torch.weights.networks import new_network

_EXACT = 0.15
"""The chance that the kernel is the true one, which a large photo comes close to."""
_TILED = 0.4
_FARTHEST = 12
"""In pixels: how far a restoration may be from the truth's place."""


def moved_onto(truth: Tensor, restored: Tensor) -> Tensor:
    """``truth`` in the place of ``restored``. An error of position would teach the network to blur."""
    height, width = truth.shape[-2:]
    shape = height + 2 * _FARTHEST, width + 2 * _FARTHEST
    first, second = (fft2(sum(bands_of(each.mean(1, True), 3)), s=shape) for each in (truth, restored))
    steps = torch.arange(-_FARTHEST, _FARTHEST, 1 / 8)[:, None]
    down, across = (torch.exp(2j * torch.pi * steps * fftfreq(side)) for side in shape)
    row, column = divmod(int((down @ (first * second.conj())[0, 0] @ across.T).real.argmax()), len(steps))
    moved = ifft2(fft2(pad(truth, _FARTHEST, "symmetric")) * down[row, :, None] * across[column]).real.clamp(
        0, 1
    )
    return moved.narrow(2, _FARTHEST, height).narrow(3, _FARTHEST, width)


def _from_refocus() -> Deringer:
    """With the features that the shipped refocusing network has learned of photos. It changes nothing yet."""
    network, known = Deringer(), new_network(RefocusNet, REFOCUS).state_dict()
    body = {key: value for key, value in known.items() if key.startswith(("enc", "dec", "downs", "ups"))}
    weight = network.embed.weight.detach()
    weight = torch.cat([known["embed.weight"], weight[:, PLANES:] / 2], 1)
    network.load_state_dict(body | {"embed.weight": weight, "embed.bias": known["embed.bias"]}, strict=False)
    return network


class Deringing(Recipe):
    """Fits the network to crops of ``crop`` pixels of what the frame candidate of ``deblurrer`` restores."""

    def __init__(self, deblurrer: Deblurrer, crop: int) -> None:
        if crop % MULTIPLE:
            raise ValueError(f"crop must be a multiple of {MULTIPLE}, got {crop}")
        self.deblurrer, self.crop, self.network = deblurrer, crop, _from_refocus()
        self.frame = cast(FrameCandidate, deblurrer.candidates["frame"])
        self.networks = {MODEL: self.network}

    def _blur(self, rng: RandomSource, scene: Scene, views: Views) -> FrameBlur:
        """The corrector's kernel from a wrong start, which is far quicker than the search."""
        seen, truth, size, zoom, gamma = random_problem(rng, scene, views)
        corrector, kernel = cast(FrameKernel, self.frame.estimator).corrector, recentre(truth, size, 1)
        if not rng.chance(_EXACT):
            kernel = corrector.fitted(seen, random_start(rng, seen, kernel), 3)
        blur = FrameBlur.of(centred(kernel, views.grid(LARGEST_SIZE), zoom), torch.tensor([gamma]))
        return blur._replace(zoom=zoom, corrector=corrector.fitted)

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """The photo, its restoration, the truth, the clues, the constants, and the number of the kind."""
        analysis = analysis_for_frame(self.deblurrer, scene)
        blur, part = self._blur(rng, scene, Views(analysis)), copy(self.frame)
        part.tiles = rng.chance(_TILED if scene.kernel is not None else 2 * _TILED)
        restored = part.deconvolved(analysis, blur)
        clues, constants = ringing_clues(scene.blurred, restored, blur)
        planes = scene.blurred, restored, moved_onto(scene.sharp, restored), clues
        return [(*(each.half() for each in planes), constants, torch.tensor(list(KINDS).index(scene.kind)))]

    def _crop(self, rng: RandomSource, item: Item, augment: Augmentation) -> Item:
        *pictures, clues = (each.float() for each in random_crop(rng, item[:4], self.crop))
        view = augment.draw(rng)
        return *map(view.picture, pictures), view.map(clues), item[4]

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        photo, restored, sharp, *clues = joined([self._crop(rng, item, augment) for item in items])
        return {"error": log_error(restored + self.network(photo, restored, *clues) - sharp)}

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        """Gains are in dB over the deconvolved photo."""
        gains = defaultdict(list)
        for index, (*planes, constants, kind) in enumerate(items):
            side = planes[0].shape[-1] // MULTIPLE * MULTIPLE
            photo, restored, sharp, clues = (each[..., :side, :side].float() for each in planes)
            cleaned = (restored + self.network(photo, restored, clues, constants)).clamp(0, 1)
            gains[list(KINDS)[kind]].append(float(psnr(cleaned, sharp) - psnr(restored, sharp)))
            show(index, {"input": photo, "deconvolved": restored, "restoration": cleaned, "truth": sharp})
        return mean_gains(gains)
