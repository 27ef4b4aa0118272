"""Refining a kernel on a page of print, where ink is sparse and lies on one side of the paper's level.

The prior follows Pan, Hu, Su and Yang, "Deblurring text images via L0-regularized intensity and gradient
prior".
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn import functional as F

from deblur_torch.deconvolution.half_quadratic import crop, extend
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.estimation.blind.kernel_fit import fit_kernel
from deblur_torch.estimation.support import drop_specks, normalise, prune
from deblur_torch.ops import estimate_noise, fast_size, resize, transfer_function
from deblur_torch.ops.fourier import power

# All were chosen on generated pages in six typefaces.
_CELL, _PAPER_CELLS = 4, 13
_SPLITTING_STEPS = 5
_THRESHOLDS = (0.4, 0.22)
"""Fainter ink than this share of the typical level is dropped, in the first round and in the last."""
_DARKEST = 1.6
_PEAK, _FLOOR, _FLATTENED_ROUNDS = 0.4, 0.2, (0, 2, 4)
_BLACK, _MISFIT_WINDOW = 0.1, 9


class PrintFit(NamedTuple):
    """A kernel for each page, and how badly sparse ink under it explains the photo."""

    kernel: Tensor
    misfit: Tensor
    """(B,): the fine detail of the residual, in encoded values, times the share of the page that is ink.

    It compares kernels and gammas on one photo. A wrong kernel can lower either factor, but seldom both.
    """


def _mean(planes: Tensor) -> Tensor:
    return planes.mean((1, 2, 3), keepdim=True)


def _ink(grey: Tensor) -> Tensor:
    """The page minus its paper, a smoothed morphological opening, with the sign that makes ink positive."""
    small = F.avg_pool2d(grey, _CELL)
    window = (_PAPER_CELLS, 1, _PAPER_CELLS // 2)
    options = []
    for sign in (1, -1):
        paper = F.max_pool2d(-F.max_pool2d(-sign * small, *window), *window)
        options.append(
            sign * grey - resize(F.avg_pool2d(paper, *window, count_include_pad=False), grey.shape)
        )
    return torch.where(_mean(options[0].abs()) <= _mean(options[1].abs()), options[0], options[1])


def _misfit(residual: Tensor, light: Tensor, gamma: Tensor) -> Tensor:
    slope = gamma * torch.maximum(light, _BLACK**gamma) ** (1 - 1 / gamma)
    error = F.pad(crop(residual, light.shape) / slope, [-(min(light.shape[-2:]) // 30)] * 4)
    smooth = F.avg_pool2d(error, _MISFIT_WINDOW, 1, _MISFIT_WINDOW // 2, count_include_pad=False)
    return _mean((error - smooth).square()).sqrt()


def refine_on_print(
    light: Tensor, mask: Tensor, kernel: Tensor, gamma: Tensor, flatten: Tensor, rounds: int = 14
) -> PrintFit:
    """Better kernels than the (B, 1, k, k) ``kernel``, for grey pages whose values were raised to ``gamma``.

    Each round restores the ink by ADMM, keeping it sparse and within bounds, and fits the kernel to it. On
    print a search tends to end in a bright peak with faint branches, but so does a shake that paused.
    So the peak is lowered only where the (B,) booleans ``flatten`` say so.
    """
    size, flatten = kernel.shape[-1], flatten.view(-1, 1, 1, 1)
    shape = tuple(2 * fast_size((side + size + 1) // 2) for side in light.shape[-2:])
    ink = _ink(light) * mask
    noise = estimate_noise(light).view(-1, 1, 1, 1).square() / (_mean((ink - _mean(ink)).square()) + 1e-12)
    measured, known, rough = extend(ink, shape), extend(mask, shape), roughness(shape, light)
    coupling = 0.01 + 2 * noise
    completed, latent, dual = measured, measured.relu(), torch.zeros_like(measured)
    for turn in range(rounds):
        if turn in _FLATTENED_ROUNDS:
            peak = _PEAK * kernel.amax((2, 3), keepdim=True)
            kernel = torch.where(flatten, normalise((kernel.minimum(peak) - _FLOOR * peak).relu()), kernel)
        threshold = _THRESHOLDS[0] + (_THRESHOLDS[1] - _THRESHOLDS[0]) * turn / max(rounds - 1, 1)
        transfer = transfer_function(kernel, shape)
        gain, dual = power(transfer), dual / 2
        inverse = (gain + coupling * (1 + 0.1 * rough)).reciprocal()
        data, pull = transfer.conj() * rfft2(completed) * inverse, coupling * inverse
        for _ in range(_SPLITTING_STEPS):
            free = irfft2(data + pull * rfft2(latent - dual), s=shape) + dual
            level = _mean(latent.square()) / (_mean(latent) + 1e-12)
            latent = ((free - threshold * level) / (1 - 0.8 * threshold)).minimum(free).relu()
            latent = latent.minimum(_DARKEST * level)
            dual = free - latent
        spectrum = rfft2(latent)
        predicted = irfft2(spectrum * transfer, s=shape)
        completed = torch.lerp(predicted, measured, known)
        contrast = _mean(predicted * measured * known) / (_mean(predicted.square() * known) + 1e-15)
        unexplained = (measured - contrast * predicted) * known
        spectrum, residual = contrast * spectrum, rfft2(unexplained)
        emphasis = rough * (gain + (0.005 + noise) * rough + 0.003) ** -0.6
        curvature = power(spectrum) * emphasis
        scatter = (_mean(curvature * emphasis * power(residual)) / light.shape[-2:].numel() + 1e-24).sqrt()
        slope = spectrum.conj() * residual * emphasis
        kernel = fit_kernel(
            kernel, curvature, slope, scatter, steps=20, ridge=0.005, smoothness=0 * noise, sparsity=3
        )
    misfit = _misfit(unexplained, light, gamma.view(-1, 1, 1, 1)) * _mean((latent > 0).to(light))
    return PrintFit(prune(drop_specks(kernel), 0.02), misfit.flatten())
