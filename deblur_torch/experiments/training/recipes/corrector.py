"""The recipe of the network that corrects a frame's blind kernel."""

from collections.abc import Sequence
from typing import cast

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.terms import roughness
from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import centroid, frame, resample, shifted
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show
from deblur_torch.model import Deblurrer, FrameKernel
from deblur_torch.model.analysis import Hints
from deblur_torch.model.candidates.frame.correction import MODEL, KernelCorrector
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import convolve, kernel_from_transfer, transfer_function
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.fourier import power

_SHAPE = (128, 128)
_NOISE = 0.015
"""The variance of the noise over that of the gradients, in the photo that the loss stands for."""
_FAILED = 1.3
"""An estimate with this many times the true kernel's error is left out: it would teach to distrust all."""
_LINEAR_SHARE = 0.95
"""Of a Wiener filter's error under the true kernel. A learned deconvolver does not make it."""
_SOFTNESSES = (0.1, 0.4, 0.55, 0.7, 0.9, 1.2, 1.6)
_REACH, _STEPS = 16, 9
"""An estimate may lie this many pixels off, which is measured in so many steps a pixel."""


def _wiener(kernel: Tensor) -> tuple[Tensor, Tensor]:
    """The Wiener filter, and the power spectrum of a photo whose gradients are white."""
    transfer, scene = transfer_function(kernel, _SHAPE), 1 / (roughness(_SHAPE, kernel) + 0.002)
    return transfer.conj() / (power(transfer) + _NOISE / scene), scene


def expected_errors(kernel: Tensor, truth: Tensor) -> tuple[Tensor, Tensor]:
    """(B,) each: that photo's squared error after the filter, and what centring the kernel adds."""
    inverse, scene = _wiener(kernel)
    passed = inverse * transfer_function(truth, _SHAPE)
    shift = (centroid(kernel) - centroid(truth)).square().sum(1)
    error = (scene * power(1 - passed) + _NOISE * power(inverse)).mean((1, 2, 3))
    return error, shift * power(passed.detach()).mean((1, 2, 3)) / 2


def wanted_for(kernel: Tensor, truth: Tensor) -> Tensor:
    """The true kernel in an estimate's place, which is arbitrary, and as soft as its filter undoes best.

    That is thinner than the estimate: only a much softer one, as of an enlarged photo, stays soft.
    """
    inverse, scene = _wiener(kernel)
    overlap = (scene * inverse * transfer_function(truth, _SHAPE)).conj()
    overlap = kernel_from_transfer(overlap, _SHAPE, (2 * _REACH + 1,) * 2)
    fine = F.interpolate(overlap, scale_factor=_STEPS, mode="bicubic")[0, 0]
    place = torch.stack(torch.unravel_index(fine.argmax(), fine.shape)) - len(fine) // 2
    moved = shifted(truth, -place[None] / _STEPS).expand(len(_SOFTNESSES), -1, -1, -1)
    softened = convolve(moved, gaussian_kernel(torch.tensor(_SOFTNESSES), 9), "constant").relu()
    return softened[expected_errors(kernel.expand(len(moved), -1, -1, -1), softened)[0].argmin()][None]


def _items(kernel: Tensor, zoom: Tensor, truth: Tensor) -> list[Item]:
    """The estimate without its empty margins, what it should become, and the error that does not count."""
    kernel = kernel[..., *bounding_box(kernel > 0, 2)]
    kernel = frame(kernel, max(kernel.shape[-2:]) | 1)
    centre = centroid(truth) - centroid(kernel) / zoom
    wanted = wanted_for(kernel, resample(truth, _SHAPE[0] - 1, zoom, centre))
    least, error = (expected_errors(each, wanted)[0] for each in (wanted, kernel))
    return [(kernel, wanted, _LINEAR_SHARE * least)] if error < _FAILED * least else []


def _excess(kernel: Tensor, truth: Tensor, floor: Tensor) -> Tensor:
    aligned, moved = expected_errors(kernel, truth)
    return torch.cat([aligned - floor, moved])


class Corrector(Recipe):
    """Fits the corrector from scratch, to what the frame's estimator of ``deblurrer`` finds."""

    def __init__(self, deblurrer: Deblurrer) -> None:
        self.deblurrer, self.network = deblurrer, KernelCorrector()
        self.networks = {MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        if scene.kernel is None:
            return []
        estimator = cast(FrameKernel, self.deblurrer.candidates["frame"].estimator)
        valid, given = torch.ones_like(scene.blurred[:, :1]), list[Tensor]()
        analysis = self.deblurrer.analyse(scene.blurred, valid, Hints((("frame", 1),)), 1)
        with estimator.corrector.register_forward_pre_hook(lambda _, inputs: given.extend(inputs)):
            zoom = estimator(analysis, Views(analysis)).zoom
        return _items(given[0], zoom, scene.kernel)

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        """The log of each kernel's error, as PSNR takes it."""
        errors = []
        for *pair, floor in items:
            kernel, truth = map(augment.draw(rng).map, pair)
            errors.append(_excess(self.network(kernel), truth, floor))
        aligned, moved = torch.stack(errors).unbind(1)
        return {"aligned": aligned.log().mean(), "moved": 0.5 * (moved / aligned.detach()).log1p().mean()}

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        """The mean gains in dB over the uncorrected kernels, in that photo: with alignment, and without."""
        gains = []
        for kernel, truth, floor in items:
            before, after = (_excess(each, truth, floor) for each in (kernel, self.network(kernel)))
            gains.append(10 * (before.cumsum(0) / after.cumsum(0)).log10())
        aligned, plain = torch.stack(gains).mean(0).tolist()
        return {"gain": plain, "aligned_gain": aligned, "loss": -(aligned + plain) / 2}
