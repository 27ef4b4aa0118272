"""Deconvolution of an image with pixels that are not valid."""

from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import crop, extend, padded_shape
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.ops import convolve, estimate_noise, transfer_function, wrap_smoothly
from deblur_torch.ops.checks import as_blur_kernel, as_mask, image_operator
from deblur_torch.ops.conjugate_gradients import conjugate_gradients
from deblur_torch.ops.fourier import power
from deblur_torch.ops.inpainting import fill_smoothly

# Chosen on generated captions and cut-outs over shaken photos.
_GRADIENT_DEVIATION = 0.06
_LEAST_NOISE = 0.002
_PRECONDITIONING = -0.5


@image_operator
def fill_invalid(image: Tensor, kernel: Tensor, valid: Tensor, *, steps: int = 20) -> Tensor:
    """Replace the pixels that are not valid by what the blurred scene most likely showed there.

    Any deconvolver then treats them as unknown. They minimise ``sum |Y|^2 / (|K|^2 S + sigma^2)`` over the
    frequencies of the filled image Y, for a scene whose gradients are white, with the spectrum S. Gradients
    reach the valid pixels and the kernel.

    Args:
        image: (B, C, H, W), blurred.
        kernel: (h, w) or (B, 1, h, w).
        valid: (H, W) or (B, 1, H, W): 1 where a pixel shows the scene, as from ``find_valid_pixels``.
        steps: of conjugate gradients, each two FFT round trips.

    Returns:
        (B, C, H, W), equal to ``image`` at the valid pixels, and independent of it elsewhere.

    Examples:
        >>> ramp = torch.linspace(0, 1, 32).repeat(1, 1, 32, 1)
        >>> valid = torch.ones(32, 32)
        >>> valid[14:18, 14:18] = 0
        >>> bool((fill_invalid(ramp * valid, torch.ones(3, 3), valid) - ramp).abs().max() < 0.01)
        True
    """
    if steps < 0:
        raise ValueError(f"steps must be 0 or more, got {steps}")
    kernel, known = as_blur_kernel(kernel, image), (as_mask(valid, image, "valid") > 0.5).to(image)
    start, shape = fill_smoothly(image, known), padded_shape(image, kernel)
    share = known.mean((1, 2, 3)).clamp_min(0.25)
    noise = (estimate_noise(start) / share.square() + _LEAST_NOISE).view(-1, 1, 1, 1)
    penalty = (noise / _GRADIENT_DEVIATION).square() * (roughness(shape, image) + 1e-3)
    precision = penalty / (penalty + power(transfer_function(kernel, shape)))
    unknown, canvas = 1 - extend(known, shape), wrap_smoothly(start, shape)
    mean = start.mean((2, 3), keepdim=True)

    def filtered(values: Tensor, response: Tensor) -> Tensor:
        return torch.fft.irfft2(torch.fft.rfft2(values) * response, s=shape) * unknown

    inverse = precision**_PRECONDITIONING
    change = conjugate_gradients(
        lambda values: filtered(values, precision),
        lambda values: filtered(values, inverse),
        -filtered(canvas - mean, precision),
        steps,
        (2, 3),
    )
    return torch.where(known > 0, image, crop(canvas + change, image.shape))


def fill_by_restoring(
    image: Tensor, kernel: Tensor, valid: Tensor, deconvolver: Callable[[Tensor, Tensor], Tensor], rounds: int
) -> Tensor:
    """``fill_invalid``; then in each round a restoration blurred again, plus a fill of what that leaves."""
    filled = fill_invalid(image, kernel, valid).clamp(0, 1)
    for _ in range(rounds):
        again = convolve(deconvolver(filled, kernel).clamp(0, 1), kernel)
        filled = (again + fill_invalid(image - again, kernel, valid)).clamp(0, 1)
    return torch.where(valid > 0, image, filled)
