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
    """The likeliest image under Poisson noise, by the multiplicative steps of Richardson and of Lucy.

    Stopping early is its only regularisation: without ``steps``, each image stops the sooner the noisier it
    is, after ``most_steps`` at the latest. The scene beyond the frame is estimated too (Bertero and
    Boccacci, "A simple method for the reduction of boundary effects in the Richardson-Lucy approach to
    image deconvolution"). A small pedestal, taken off at the end, keeps black regions finite.
    The total flux is kept, and the result is not clamped. Scale is handled as ``deconvolve`` handles it.

    ``background`` is for stars and beads: the model is ``kernel * latent + sky`` with ``latent >= 0`` and
    the image's own lowest level as the sky, so that no dark ring forms round a star and takes up its flux.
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
