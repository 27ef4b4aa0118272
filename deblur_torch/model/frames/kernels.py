"""The kernel that takes a sharp picture to each of several blurred ones."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import smoothed
from deblur_torch.ops import kernel_from_transfer, to_grey, transfer_function
from deblur_torch.ops.fourier import fast_shape, fast_size, fourier_filter, power

SIZE = 33
_MARGIN = SIZE // 2 + 2
_ROUNDS, _STEPS = 3, 36
_SPARSITY, _FAINT_TAP = 0.02, 0.05
"""A tap's price, relative to the picture's energy. It halves beside taps of this share of the peak."""


def _slopes(image: Tensor) -> Tensor:
    grey = to_grey(image)
    return torch.cat([grey.diff(dim=3)[..., 1:, :], grey.diff(dim=2)[..., 1:]], 1)


@torch.no_grad()
def fit_kernels(sharp: Tensor, blurred: Tensor, weight: Tensor) -> Tensor:
    """(N, 1, 33, 33) kernels ``k >= 0`` of the least ``sum weight |k * grad sharp - grad blurred|^2``.

    Each round takes the cost's exact slope, and then projected steps (Beck and Teboulle, "A fast iterative
    shrinkage-thresholding algorithm") on its curvature without the weights, which needs only tiny transforms.
    No gradients.

    Args:
        sharp: (1, C, H, W), over 37 pixels a side.
        blurred: (N, C, H, W), aligned to it.
        weight: (N, 1, H, W) in [0, 1].
    """
    known, wanted = _slopes(sharp), _slopes(blurred)
    weight = F.pad(F.pad(weight[..., 1:, 1:], [-_MARGIN] * 4), [_MARGIN] * 4)
    shape, lags = fast_shape(known.shape, (_MARGIN, _MARGIN)), 2 * SIZE - 1
    shape, grid = (max(shape[0], lags), max(shape[1], lags)), (fast_size(lags),) * 2
    spectrum, energy = torch.fft.rfft2(known, shape), known.square().sum() + 1e-9
    correlation = kernel_from_transfer(power(spectrum).sum(1, keepdim=True) + 0j, shape, (lags, lags))
    curvature = transfer_function(correlation / energy, grid).real
    steepest = curvature.abs().amax() + 1e-9
    seen = (weight * known.square()).sum((1, 2, 3), keepdim=True) + 1e-3 * energy
    kernels, residual = sharp.new_zeros(len(blurred), 1, SIZE, SIZE), wanted
    price = torch.full_like(kernels, 0.3 * _SPARSITY)
    for done in range(_ROUNDS):
        if done:
            reblurred = torch.fft.irfft2(spectrum * transfer_function(kernels, shape), shape)
            residual, near = wanted - reblurred[..., : known.shape[2], : known.shape[3]], smoothed(kernels, 1)
            price = _SPARSITY / (1 + near / (_FAINT_TAP * near.amax((2, 3), keepdim=True) + 1e-9))
        product = (torch.fft.rfft2(weight * residual, shape) * spectrum.conj()).sum(1, keepdim=True)
        slope = kernel_from_transfer(product, shape, (SIZE, SIZE)) / seen - price
        start = ahead = kernels
        for step in range(_STEPS):
            bent = fourier_filter(ahead - start, curvature, grid)[..., :SIZE, :SIZE]
            moved = (ahead + (slope - bent) / steepest).relu()
            ahead, kernels = torch.lerp(kernels, moved, 1 + step / (step + 3)), moved
    kernels = kernels + F.pad(kernels.new_full((1, 1), 1e-6), [SIZE // 2] * 4)  # a blank picture has no blur
    return kernels / kernels.sum((2, 3), keepdim=True)
