"""What a kernel's errors cost, wherever it lies on its grid."""

from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.deconvolution.terms import roughness
from deblur_torch.degradation.camera import binomial_blur
from deblur_torch.estimation.support import centroid, frame, shifted
from deblur_torch.ops import transfer_function
from deblur_torch.ops.fourier import frequencies, power

_LINEAR_SHARE = 0.95
"""Of a Wiener filter's error under the true kernel. A learned deconvolver does not make it."""
_REACH, _STEPS = 16, 5
"""An estimate may lie this many pixels off, which is measured in so many steps a pixel."""


class Errors(NamedTuple):
    """(B,) each. The first two are squared errors of a photo with white gradients, after a Wiener filter."""

    aligned: Tensor
    moved: Tensor
    """What centring the kernel on its mass adds."""
    divergence: Tensor
    """Kullback and Leibler's, from the truth. It alone has a slope where a trail is missing."""


def _best_shift(overlap: Tensor, shape: tuple[int, int]) -> tuple[Tensor, Tensor]:
    """The (B, 2) place of a correlation's peak, from its half spectrum, and the phase that undoes it."""
    shifts = torch.linspace(-_REACH, _REACH, 2 * _REACH * _STEPS + 1, device=overlap.device)
    rows, columns = (
        torch.exp(2j * torch.pi * shifts.outer(axis.flatten())) for axis in frequencies(shape, shifts)
    )
    best = (rows @ overlap @ columns.T).real.flatten(1).argmax(1)
    down, right = torch.unravel_index(best, (len(shifts),) * 2)
    phase = rows[down, None, :, None] * columns[right, None, None]
    return torch.stack([shifts[down], shifts[right]], 1), phase


def expected_errors(kernel: Tensor, truth: Tensor, noise: Tensor | float) -> Errors:
    """For (B, 1, k, k) kernels. ``noise`` is its variance over that of the photo's gradients."""
    side = kernel.shape[-1] // 16 * 16 + 48
    shape = side, side
    transfer, true = transfer_function(kernel, shape), transfer_function(frame(truth, side - 1), shape)
    scene = 1 / (roughness(shape, kernel) + 0.002)
    inverse = transfer.conj() / (power(transfer) + noise / scene)
    passed = inverse * true
    shift, phase = _best_shift(scene * passed.detach(), shape)
    least = noise / (power(true) + noise / scene)
    error = scene * power(1 - passed * phase) + noise * power(inverse) - _LINEAR_SHARE * least
    apart = (centroid(kernel) - centroid(truth) + shift).square().sum(1)
    wanted, found = binomial_blur(frame(shifted(truth, shift), kernel.shape[-1])), binomial_blur(kernel)
    return Errors(
        error.mean((1, 2, 3)),
        apart * power(passed.detach()).mean((1, 2, 3)) / 2,
        (wanted * ((wanted + 1e-6) / (found + 1e-6)).log()).sum((1, 2, 3)),
    )
