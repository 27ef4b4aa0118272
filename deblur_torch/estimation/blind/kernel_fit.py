"""The kernel step: sparse non-negative least squares, on a grid only twice the kernel's size."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.terms import roughness
from deblur_torch.estimation.support import normalise
from deblur_torch.ops import fast_size, kernel_from_transfer, transfer_function
from deblur_torch.ops.constants import cached_constant

_OVERRELAXATION = 1.3
_SOFTNESS = 0.4


@cached_constant
def _waves(period: int, size: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """(2 F, size): the cosines of the F non-negative frequencies, then their sines in reverse order."""
    frequency = torch.arange(period // 2 + 1, dtype=dtype, device=device).unsqueeze(1)
    angle = frequency * torch.arange(size, dtype=dtype, device=device) * (2 * torch.pi / period)
    scale = ((1 + (2 * frequency % period > 0)).to(dtype) / period).sqrt()
    return torch.cat([angle.cos() * scale, (angle.sin() * scale).flip(0)])


def _small_filter(response: Tensor, waves: Tensor) -> Callable[[Tensor], Tensor]:
    """Filters (B, size, size) taps, zero-padded to a square grid, by a real and even half spectrum.

    At a kernel's size, four matrix products take a fraction of the time of two FFTs. The response's part
    that is even along each axis scales the products of waves, and the rest exchanges cosines and sines.
    """
    count = response.shape[3]
    plain, mirrored = response.narrow(2, 0, count), response.flip(2).roll(1, 2).narrow(2, 0, count)
    even, odd = (plain + mirrored) / 2, (mirrored - plain) / 2
    for dim in (2, 3):
        even, odd = torch.cat([even, even.flip(dim)], dim), torch.cat([odd, -odd.flip(dim)], dim)
    forth = waves.expand(len(response), -1, -1)
    back, even, odd = forth.mT, even.squeeze(1), odd.squeeze(1)

    def filtered(taps: Tensor) -> Tensor:
        parts = forth.bmm(taps).bmm(back)
        return back.bmm(torch.addcmul(parts * even, parts.flip(1, 2), odd)).bmm(forth)

    return filtered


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
    correlation = kernel_from_transfer(curvature.to(pull.dtype), shape, (2 * size - 1,) * 2)
    unit = correlation.narrow(2, size - 1, 1).narrow(3, size - 1, 1) + 1e-12
    hessian = transfer_function(correlation / unit, grid).real

    error = scatter / unit
    neighbourhood = F.avg_pool2d(F.pad(kernel, (1, 1, 1, 1)), 3, 1)
    price = sparsity * error.square() / (neighbourhood + _SOFTNESS * error + 1e-12)
    slope = kernel_from_transfer(pull, shape, kernel.shape) / unit
    waves = _waves(grid[0], size, hessian.dtype, hessian.device)
    taps = kernel.squeeze(1).expand(len(hessian), -1, -1)
    target = _small_filter(hessian, waves)(taps).unsqueeze(1) + _OVERRELAXATION * slope - price
    hessian = hessian + ridge + smoothness * roughness(grid, kernel)
    steepest = hessian.amax((2, 3), keepdim=True)
    target, keep = (target / steepest).squeeze(1), _small_filter(1 - hessian / steepest, waves)
    ahead = taps
    for step in range(steps):
        moved = (keep(ahead) + target).relu()
        ahead, taps = torch.lerp(taps, moved, 1 + step / (step + 3)), moved
    return normalise(taps.unsqueeze(1))
