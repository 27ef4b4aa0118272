"""Richardson-Lucy deconvolution."""

import torch
from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import crop, extend, padded_shape
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.deconvolution.scale import at_any_scale
from deblur_torch.deconvolution.terms import total
from deblur_torch.ops import Callback, Iteration, convolve, transfer_function, wrap_smoothly
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.fourier import fourier_filter

_PEDESTAL = 0.02
_FAINTEST = 1e-6
_LEAST_COVERAGE = 0.05
_STEPS_AT_ONE_PER_CENT = 25
"""The steps at 1 % noise, inversely proportional to it elsewhere."""


def _sky(image: Tensor, kernel: Tensor) -> Tensor:
    """(B, C, 1, 1): the lowest level of the image once the kernel has smoothed its noise."""
    return convolve(image, kernel).amin((2, 3), keepdim=True)


@at_any_scale(lambda levels: {"background": levels.is_sparse})
@image_operator
def deconvolve_richardson_lucy(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    steps: int | None = None,
    most_steps: int = 100,
    background: bool = False,
    callback: Callback | None = None,
) -> Tensor:
    """Maximum likelihood under Poisson noise, by Richardson and Lucy's steps ``x <- x (k' * (y / (k * x)))``.

    k' is the flipped kernel. Stopping early is the only regularisation. The scene beyond the frame is
    estimated too (Bertero and Boccacci, "A simple method for the reduction of boundary effects in the
    Richardson-Lucy approach to image deconvolution"). A small pedestal, taken off at the end, keeps black
    regions finite. The total flux is kept, and scale is handled as in ``deconvolve``.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        steps: how many. None takes ``0.25 / noise`` for each image.
        most_steps: the limit when ``steps`` is None.
        background: for stars and beads. The model is then ``k * x + sky`` with ``x >= 0`` and the image's own
            lowest level as the sky, so that no dark ring forms round a star and takes up its flux.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the kernel.

    Examples:
        >>> import torch
        >>> from deblur_torch.deconvolution import deconvolve_richardson_lucy
        >>> from deblur_torch.ops import convolve
        >>> sharp = torch.nn.functional.pad(torch.full((1, 1, 8, 8), 0.8), (8, 8, 8, 8))
        >>> kernel = torch.ones(1, 5) / 5
        >>> blurred = convolve(sharp, kernel)
        >>> restored = deconvolve_richardson_lucy(blurred, kernel, steps=20)
        >>> bool((restored - sharp).norm() < (blurred - sharp).norm() / 2)
        True
    """
    kernel = as_blur_kernel(kernel, image)
    shape = padded_shape(image, kernel)
    transfer = transfer_function(kernel, shape)
    back = transfer.conj_physical()

    count = most_steps if steps is None else steps
    last = (
        _STEPS_AT_ONE_PER_CENT * 0.01 / noise_level(image, kernel, noise)
        if steps is None
        else image.new_full((), steps)
    )
    coverage = fourier_filter(extend(torch.ones_like(image.narrow(1, 0, 1)), shape), back).clamp_min(
        _LEAST_COVERAGE
    )
    # The result is latent + floor, and the counts of the Poisson model are kernel * latent + offset.
    floor, offset, least = image.new_full((), -_PEDESTAL), image.new_zeros(()), _PEDESTAL / 10
    if background:
        floor, least = _sky(image, kernel), _FAINTEST
        offset = floor - image.amin((2, 3), keepdim=True) + least
    observed = (image - floor + offset).clamp_min(least)
    latent = wrap_smoothly(observed, shape)
    if background:
        # A step cannot raise a zero, and a ring or a shifted kernel leaves the image dark where a star lies.
        latent = (latent + fourier_filter(latent, back).clamp_min(0)) / 2
    for step in range(count):
        predicted = (crop(fourier_filter(latent, transfer), image.shape) + offset).clamp_min(least)
        change = fourier_filter(extend(observed / predicted - 1, shape), back) / coverage
        latent = latent.addcmul(latent * (last - step).clamp(0, 1), change)
        if callback:
            divergence = total(observed * (observed / predicted).log() - observed + predicted)
            estimate = crop(latent, image.shape) + floor
            callback(Iteration("deconvolution", step + 1, count, estimate, cost=divergence))
    return crop(latent, image.shape) + floor
