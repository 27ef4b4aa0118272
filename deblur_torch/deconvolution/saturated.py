"""Deconvolution of night scenes, where lamps far brighter than white stand beside black."""

import torch
from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import crop, extend, padded_shape
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.filters import guided
from deblur_torch.ops import Callback, Iteration, transfer_function, wrap_smoothly
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.fourier import fourier_filter

_DARKEST = 0.02
_SHOULDER = (0.7, 0.85)
_MOMENTUM = 0.9
_SIEVE = 0.25


@image_operator
def deconvolve_saturated(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    steps: int = 24,
    gamma: float = 1.2,
    callback: Callback | None = None,
) -> Tensor:
    """Richardson-Lucy steps in which a bright pixel only says "at least this bright", between two denoisings.

    After Whyte, Sivic and Zisserman, "Deblurring shaken and partially saturated images", with the momentum of
    Biggs and Andrews, "Acceleration of iterative image restoration algorithms". The steps multiply, so a dark
    area cannot ring, however wrong the model is at the lamp beside it. They work on the values to the power
    ``gamma``. On an ordinary photo ``deconvolve`` is sharper and faster.
    """
    if steps < 1 or not gamma > 0:
        raise ValueError(f"steps and gamma must be positive, got {steps} and {gamma}")
    kernel = as_blur_kernel(kernel, image)
    shape = padded_shape(image, kernel)
    transfer = transfer_function(kernel, shape)
    back = transfer.conj_physical() * torch.exp(-_SIEVE * roughness(shape, image))

    deviation = noise_level(image, kernel, noise)

    def denoised(values: Tensor) -> Tensor:
        return guided(values / deviation, epsilon=1.0) * deviation

    light, floor = denoised(image).clamp_min(_DARKEST) ** gamma, _DARKEST**gamma / 10
    compressed = ((image - _SHOULDER[0]) / (_SHOULDER[1] - _SHOULDER[0])).clamp(0, 1)
    latent = previous = wrap_smoothly(light, shape).clamp_min(floor)
    for step in range(steps):
        ahead = latent * (latent / previous).clamp(0.5, 2) ** (_MOMENTUM * step / (step + 3))
        error = light / crop(fourier_filter(ahead, transfer), image.shape).clamp_min(floor) - 1
        error = error + compressed * (-error).relu()
        previous, latent = latent, (ahead * (1 + fourier_filter(extend(error, shape), back))).clamp_min(floor)
        if callback:
            callback(Iteration("deconvolution", step + 1, steps, crop(latent, image.shape) ** (1 / gamma)))
    return denoised((crop(latent, image.shape) ** (1 / gamma)).clamp(max=1))
