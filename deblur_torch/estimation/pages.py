"""Refining a kernel on a page of print, where ink is sparse and lies on one side of the paper's level.

The prior follows Pan, Hu, Su and Yang, "Deblurring text images via L0-regularized intensity and gradient
prior".
"""

from collections.abc import Container
from typing import NamedTuple

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn import functional as F

from deblur_torch.deconvolution.half_quadratic import crop, extend
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.estimation.blind.kernel_fit import fit_kernel
from deblur_torch.estimation.support import (
    centre_and_trim,
    centre_finely,
    drop_specks,
    frame,
    normalise,
    prune,
)
from deblur_torch.estimation.window import informative_part
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops import estimate_noise, fast_size, resize, to_grey, to_linear, transfer_function
from deblur_torch.ops.fourier import power
from deblur_torch.ops.pyramid import rescale

# All were chosen on generated pages in six typefaces.
_CELL, _PAPER_CELLS = 4, 13
_SIDE = 480
_ROUNDS, _SPLITTING_STEPS = 14, 5
_THRESHOLDS = (0.4, 0.22)
"""Fainter ink than this share of the typical level is dropped, in the first round and in the last."""
_DARKEST = 1.6
_PEAK, _FLOOR, _FLATTENED_ROUNDS = 0.4, 0.2, (0, 2, 4)
_STREAK_LENGTH, _STREAK_WIDTH = 23, 1.5
_BLACK, _MISFIT_WINDOW = 0.1, 9
_PAPER_DETAIL, _LIGHTING_SIDE = 0.15, 50
"""Within this many pixels, a page's paper varies by under this share of its ink's deviation."""


class PrintFit(NamedTuple):
    """A kernel for a page, and how badly sparse ink under it explains the photo."""

    kernel: Tensor
    misfit: float
    """The fine detail of the residual, in encoded values, times the share of the page that is ink.

    It compares kernels and gammas on one photo. A wrong kernel can lower either factor, but seldom both.
    """


def _ink_and_paper(grey: Tensor) -> tuple[Tensor, Tensor]:
    """Both with the sign that makes the ink positive. The paper is a smoothed morphological opening."""
    small = F.avg_pool2d(grey, [min(_CELL, side) for side in grey.shape[-2:]])
    window = (_PAPER_CELLS, 1, _PAPER_CELLS // 2)
    options = []
    for sign in (1, -1):
        paper = F.max_pool2d(-F.max_pool2d(-sign * small, *window), *window)
        paper = resize(F.avg_pool2d(paper, *window, count_include_pad=False), grey.shape)
        options.append((sign * grey - paper, paper))
    return min(options, key=lambda pair: float(pair[0].abs().mean()))


def _typical(ink: Tensor) -> Tensor:
    return ink.square().sum() / (ink.abs().sum() + 1e-9)


@torch.no_grad()
def looks_like_print(image: Tensor, mask: Tensor) -> bool:
    """Whether the most detailed part of one photo is small marks on an even ground."""
    ink, paper = _ink_and_paper(informative_part(to_grey(image), mask, _SIDE)[0])
    detail = paper - resize(rescale(paper, 1 / _LIGHTING_SIDE), paper.shape)
    return bool(detail.std(correction=0) < _PAPER_DETAIL * ink.std(correction=0))


def streak_along_lines(image: Tensor) -> Tensor:
    """A broad (1, 1, k, k) streak along one page's lines, which run across it or down it."""
    ink = _ink_and_paper(to_grey(image))[0]
    angle = 0 if ink.mean(3).var(correction=0) >= ink.mean(2).var(correction=0) else 90
    line = frame(motion_kernel(_STREAK_LENGTH, angle), _STREAK_LENGTH + 8).to(image)
    return normalise(gaussian_mean(line, _STREAK_WIDTH))


def _misfit(residual: Tensor, light: Tensor, gamma: float, margin: int) -> Tensor:
    slope = gamma * light.clamp_min(_BLACK**gamma) ** (1 - 1 / gamma)
    error = F.pad(crop(residual, light.shape) / slope, [-margin] * 4)
    smooth = F.avg_pool2d(error, _MISFIT_WINDOW, 1, _MISFIT_WINDOW // 2, count_include_pad=False)
    return (error - smooth).square().mean().sqrt()


def _refined(grey: Tensor, mask: Tensor, kernel: Tensor, gamma: float, flattened: Container[int]) -> PrintFit:
    size = min(max(kernel.shape[-1] + 8, 25), *grey.shape[-2:]) - 1 | 1
    shape = tuple(2 * fast_size((side + size + 1) // 2) for side in grey.shape[-2:])
    ink = _ink_and_paper(grey)[0] * mask
    noise = (estimate_noise(grey) / (ink.std(correction=0) + 1e-6)).square()
    measured, known, rough = extend(ink, shape), extend(mask, shape), roughness(shape, grey)
    kernel, coupling = frame(kernel, size), 0.01 + 2 * noise
    completed, latent, dual = measured, measured.relu(), torch.zeros_like(measured)
    for turn in range(_ROUNDS):
        if turn in flattened:
            kernel = normalise((kernel.minimum(_PEAK * kernel.max()) - _FLOOR * _PEAK * kernel.max()).relu())
        threshold = _THRESHOLDS[0] + (_THRESHOLDS[1] - _THRESHOLDS[0]) * turn / (_ROUNDS - 1)
        transfer = transfer_function(kernel, shape)
        gain, data, dual = power(transfer), transfer.conj() * rfft2(completed), dual / 2
        inverse = (gain + coupling * (1 + 0.1 * rough)).reciprocal()
        for _ in range(_SPLITTING_STEPS):
            free, level = (
                irfft2((data + coupling * rfft2(latent - dual)) * inverse, s=shape) + dual,
                _typical(latent),
            )
            latent = ((free - threshold * level) / (1 - 0.8 * threshold)).minimum(free).relu()
            latent = latent.minimum(_DARKEST * level)
            dual = free - latent
        spectrum = rfft2(latent)
        predicted = irfft2(spectrum * transfer, s=shape)
        completed = torch.lerp(predicted, measured, known)
        contrast = (predicted * measured * known).sum() / ((predicted.square() * known).sum() + 1e-12)
        unexplained = (measured - contrast * predicted) * known
        spectrum, residual = contrast * spectrum, rfft2(unexplained)
        emphasis = rough * (gain + (0.005 + noise) * rough + 0.003) ** -0.6
        curvature = power(spectrum) * emphasis
        scatter = ((curvature * emphasis * power(residual)).mean((2, 3), True) / grey.numel() + 1e-24).sqrt()
        pull = spectrum.conj() * residual * emphasis
        kernel = fit_kernel(
            kernel, curvature, pull, scatter, steps=20, ridge=0.005, smoothness=0 * noise, sparsity=3
        )
    misfit = _misfit(unexplained, grey, gamma, min(grey.shape[-2:]) // 30) * (latent > 0).float().mean()
    return PrintFit(centre_finely(centre_and_trim(prune(drop_specks(kernel), 0.02), size)), float(misfit))


@torch.no_grad()
def refine_on_print(image: Tensor, mask: Tensor, kernel: Tensor, gamma: float = 1) -> PrintFit:
    """A better (1, 1, k, k) kernel than ``kernel``, for the values of one page to the power ``gamma``.

    Each round restores the ink by ADMM, keeping it sparse and within bounds, and fits the kernel to it. On
    print a search tends to end in a bright hub with faint arms, but a shake that paused has such a hub too.
    So the kernel is refined as it is and flattened, and the better fit is kept.
    """
    grey, mask = informative_part(to_grey(image), mask, _SIDE)
    light = to_linear(grey, gamma)
    fits = (_refined(light, mask, kernel, gamma, rounds) for rounds in ((), _FLATTENED_ROUNDS))
    return min(fits, key=lambda fit: fit.misfit)
