"""The kernel step: sparse non-negative least squares, on a grid only twice the kernel's size."""

import torch
from torch import Tensor
from torch.fft import irfft2
from torch.nn import functional as F

from deblur_torch.deconvolution.terms import roughness
from deblur_torch.estimation.support import normalise, offsets
from deblur_torch.ops import fast_size, kernel_from_transfer, transfer_function
from deblur_torch.ops.fourier import fourier_filter

_OVERRELAXATION = 1.3
_SOFTNESS = 0.4


def fit_kernel(
    kernel: Tensor,
    curvature: Tensor,
    pull: Tensor,
    scatter: Tensor,
    *,
    steps: int,
    ridge: float,
    smoothness: Tensor,
    sparsity: float,
) -> Tensor:
    """Lower a quadratic cost over kernels that are non-negative and as small as ``kernel``.

    ``curvature`` is the half spectrum of the cost's Hessian and ``pull`` that of its downhill slope at
    ``kernel``, on a canvas of even width. Only lags within the kernel's size matter, so the projected steps
    (Beck and Teboulle, "A fast iterative shrinkage-thresholding algorithm") need tiny transforms.

    ``scatter`` (B, 1, 1, 1) is the slope's standard error. Each tap pays ``sparsity`` standard errors where
    its neighbourhood is empty and ever less where that is bright, so specks go and a faint trail stays.
    ``ridge`` and ``smoothness`` weigh the squares of the kernel and of its gradient, relative to the Hessian.
    """
    size = kernel.shape[-1]
    shape, grid = (pull.shape[-2], 2 * pull.shape[-1] - 2), (fast_size(2 * size - 1),) * 2
    lags = offsets(2 * size - 1, kernel).long()
    correlation = irfft2(curvature.to(pull.dtype), s=shape)
    correlation = correlation.index_select(2, lags % shape[0]).index_select(3, lags % shape[1])
    unit = correlation.narrow(2, size - 1, 1).narrow(3, size - 1, 1) + 1e-12
    hessian = transfer_function(correlation / unit, grid).real

    def on_support(taps: Tensor, response: Tensor) -> Tensor:
        return fourier_filter(taps, response, grid).narrow(2, 0, size).narrow(3, 0, size)

    error = scatter / unit
    neighbourhood = F.avg_pool2d(F.pad(kernel, (1, 1, 1, 1)), 3, 1)
    price = sparsity * error.square() / (neighbourhood + _SOFTNESS * error + 1e-12)
    slope = kernel_from_transfer(pull, shape, kernel.shape) / unit
    target = on_support(kernel, hessian) + _OVERRELAXATION * slope - price
    hessian = hessian + ridge + smoothness * roughness(grid, kernel)
    steepest = hessian.amax((2, 3), keepdim=True)
    target, keep = target / steepest, (1 - hessian / steepest).to(pull.dtype)
    ahead = kernel
    for step in range(steps):
        moved = (on_support(ahead, keep) + target).relu()
        ahead, kernel = torch.lerp(kernel, moved, 1 + step / (step + 3)), moved
    return normalise(kernel)
