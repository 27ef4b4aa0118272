"""Deconvolution of night scenes, in which saturated light streaks lie on a dark background."""

import torch
from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import crop, extend, padded_shape
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.filters import guided
from deblur_torch.ops import Callback, Iteration, transfer_function, wrap_smoothly
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.fourier import fourier_filter

# Empirical settings; how they were chosen is not recorded.
_DARKEST = 0.02
_SHOULDER = (0.7, 0.85)
"""Over this range of values, an observation turns from a measurement into a lower bound."""
_MOMENTUM = 0.9
_UPDATE_SMOOTHING = 0.25
"""Each update is smoothed by ``exp(-this * negative Laplacian)``."""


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
    """Richardson-Lucy deconvolution for night scenes, in which a saturated pixel is only a lower bound.

    After Whyte, Sivic and Zisserman, "Deblurring shaken and partially saturated images", with the momentum of
    Biggs and Andrews, "Acceleration of iterative image restoration algorithms". A guided filter denoises
    before and after. The steps are multiplicative, so a dark area cannot ring, however wrong the model is at
    a light streak beside it. On an ordinary photo ``deconvolve`` is sharper and faster.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        steps: of Richardson-Lucy.
        gamma: the steps work on the values to this power.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        (B, C, H, W). Gradients reach the image and the kernel, except where values are clipped.
    """
    if steps < 1 or not gamma > 0:
        raise ValueError(f"steps and gamma must be positive, got {steps} and {gamma}")
    kernel = as_blur_kernel(kernel, image)
    shape = padded_shape(image, kernel)
    transfer = transfer_function(kernel, shape)
    back = transfer.conj_physical() * torch.exp(-_UPDATE_SMOOTHING * roughness(shape, image))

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
