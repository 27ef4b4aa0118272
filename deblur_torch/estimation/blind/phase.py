"""Which of several kernels fits a photo, judged by their phase alone."""

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2

from deblur_torch.estimation.blind.level import Level
from deblur_torch.ops import transfer_function
from deblur_torch.ops.constants import without_gradients
from deblur_torch.ops.fourier import power, smoothed_spectrum

_NOISE_MARGIN = 2
_TURN_MARGIN = 0.001


def phase_spread(level: Level, kernels: Tensor) -> Tensor:
    """How widely the photo's edges stay spread, (B, N, 1, 1), under each of (B, N, size, size) kernels.

    The gradients are whitened by their own spectrum, and each kernel then only turns their phase. The right
    one gathers them into few pixels, which lowers their mean magnitude. All results have the same power
    spectrum, so, unlike a likelihood, this does not favour a small kernel. No gradients pass.
    """
    with without_gradients():
        return _phase_spread(level, kernels)


def _phase_spread(level: Level, kernels: Tensor) -> Tensor:
    shape, size = level.shape, kernels.shape[-1]
    taper = level.taper()
    shares = taper / (taper.sum((2, 3), keepdim=True) + 1e-6)
    slopes = rfft2(level.gradients * taper)
    density = power(slopes).sum(1, keepdim=True) / (taper.square().sum((2, 3), keepdim=True) + 1e-6)
    density = smoothed_spectrum(density, shape, size)
    slopes = (
        slopes * (density + _NOISE_MARGIN * level.noise * level.contrast * level.roughness + 1e-12).rsqrt()
    )

    def spread(kernel: Tensor) -> Tensor:
        transfer = transfer_function(kernel, shape)
        energy = (
            irfft2(slopes * transfer.conj() / (transfer.abs() + 1e-4), s=shape).square().sum(1, keepdim=True)
        )
        energy = energy / ((shares * energy).sum((2, 3), keepdim=True) + 1e-12)
        return (shares * (energy + 0.01).sqrt()).sum((2, 3), keepdim=True)

    return torch.cat([spread(kernel) for kernel in kernels.split(1, 1)], 1)


def best_way_round(level: Level, kernels: Tensor) -> Tensor:
    """The best of (B, N, size, size) kernels and their half turns, which have the same power spectra."""
    kernels = torch.cat([kernels, kernels.flip(2, 3)], 1)
    upright, turned = phase_spread(level, kernels).chunk(2, 1)
    return kernels.take_along_dim(torch.cat([upright, turned + _TURN_MARGIN], 1).argmin(1, keepdim=True), 1)
